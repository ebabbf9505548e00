import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { decodeText } from "../../base/bytes.ts";
import { collect } from "../../base/streams.ts";
import { type Arguments, type Cursor, expressionCursor, stringCursor } from "../../evaluation/cursor.ts";
import { isFetchable } from "../../evaluation/lookup-path.ts";
import { parseFlakeRef } from "../../flake/reference.ts";
import { overrideFlake } from "../../flake/resolve.ts";
import type { FlagAmendments } from "../arguments/flag.ts";
import type { Invocation } from "../command.ts";
import { Option } from "../option.ts";

interface Argument {
  readonly name: string;
  value(invocation: Invocation, baseDir: string): Cursor | Promise<Cursor>;
}

/** For a command that calls no function of the user's. */
export const NO_ARGUMENTS: FlagAmendments = {
  "--arg,--argstr,--arg-from-file,--arg-from-stdin": { ignored: "this command calls no function", hidden: true },
};

/** For a command that takes these flags only for `--override-flake` and `--eval-store`. */
export const NO_EVALUATION: FlagAmendments = {
  ...NO_ARGUMENTS,
  "--include,--debugger,--repair": { ignored: "this command evaluates nothing", hidden: true },
};

/** The flags of every command that evaluates, new or classic. */
export class EvaluationFlags {
  arguments = Option.Sequence<Argument>({
    "--arg": {
      description: "Pass the value of an expression to the function that is being evaluated.",
      labels: ["name", "expr"],
      read: (name, text) => ({ name, value: (_, baseDir) => expressionCursor(text, baseDir) }),
    },
    "--argstr": {
      description: "Pass a string to the function that is being evaluated.",
      labels: ["name", "string"],
      read: (name, text) => ({ name, value: () => stringCursor(text) }),
    },
    "--arg-from-file": {
      description: "Pass the contents of a file, as a string.",
      labels: ["name", "path"],
      complete: [undefined, "file"],
      read: (name, file) => ({
        name,
        value: (_, baseDir) => stringCursor(decodeText(readFileSync(resolve(baseDir, file)))),
      }),
    },
    "--arg-from-stdin": {
      description: "Pass standard input, as a string.",
      labels: ["name"],
      read: (name) => ({ name, value: async (invocation) => stringCursor(await readStandardInput(invocation)) }),
    },
  });

  include = Option.Array("-I,--include", {
    description: "Search here first for `<name>`: a folder, a URL or `name=` either. May be repeated.",
    label: "path",
    complete: "directory",
  });
  impure = Option.Boolean("--impure", {
    description: "Let evaluation read the environment and paths that are not pinned.",
  });
  evalStore = Option.String("--eval-store", {
    description: "Put derivations and their sources in this store, and build in the usual one.",
    label: "store-url",
  });
  overrides = Option.Pairs("--override-flake", {
    description: "Resolve one flake reference to another, whatever the registries say.",
    labels: ["original-ref", "resolved-ref"],
    complete: ["flake", "flake"],
  });
  repair = Option.Boolean("--repair", { description: "Rewrite or rebuild store paths that are missing or damaged." });
  debugger = Option.Boolean("--debugger", {
    description: "Where evaluation fails, open a REPL with the variables there.",
  });

  /** Configures the session's evaluator, and gives the arguments for functions. */
  async apply(invocation: Invocation, baseDir = baseDirOf(invocation)): Promise<Arguments> {
    const { session } = invocation;
    if (this.impure) session.settings.set("pure-eval", false);
    session.options.include =
      baseDir === session.cwd ? this.include : this.include.map((entry) => anchor(entry, baseDir));
    session.options.evalStore = this.evalStore;
    session.options.repair = this.repair;
    if (this.debugger) {
      session.options.cache = false;
      session.options.debug = async (...stop) => (await import("../repl/debugger.ts")).debug(invocation, ...stop);
    }
    for (const [from, to] of this.overrides) {
      overrideFlake(
        session,
        parseFlakeRef(session, from, { base: baseDir }),
        parseFlakeRef(session, to, { base: baseDir }),
      );
    }
    const args = new Map<string, Cursor>();
    for (const { name, value } of this.arguments) args.set(name, await value(invocation, baseDir));
    return Object.fromEntries(args);
  }
}

/** What relative paths start from: in a `#!` script, its folder. */
export function baseDirOf({ script, session }: Invocation): string {
  return script?.folder ?? session.cwd;
}

/** An expression that is read from standard input. */
export async function stdinCursor(invocation: Invocation): Promise<Cursor> {
  const text = await readStandardInput(invocation);
  return { root: { kind: "expression", text, baseDir: invocation.session.cwd, stdin: true }, steps: [] };
}

/** Exactly as it is: a changed line end would change a store path. */
async function readStandardInput({ display, session }: Invocation): Promise<string> {
  return decodeText(await collect(display.input(session.signal)));
}

function anchor(entry: string, baseDir: string): string {
  const prefix = entry.slice(0, entry.indexOf("=") + 1);
  const path = entry.slice(prefix.length);
  return isFetchable(path) ? entry : prefix + resolve(baseDir, path);
}
