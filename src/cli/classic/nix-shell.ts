import { resolve } from "node:path";
import { settleAll } from "../../base/concurrency.ts";
import { messageOf, usageError } from "../../base/errors.ts";
import { type Arguments, type Cursor, expressionCursor, select } from "../../evaluation/cursor.ts";
import type { Derivation } from "../../formats/derivation.ts";
import { built, type DerivedPath, opaque } from "../../formats/derived-path.ts";
import { shellQuote } from "../../formats/shell-quote.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { showPlan } from "../../installables/build.ts";
import type { Session } from "../../installables/session.ts";
import { hasTerminal } from "../../shell/bash.ts";
import { buildInputs, classicShell } from "../../shell/classic-shell.ts";
import { classicBash } from "../../shell/interactive-bash.ts";
import { launchInStore } from "../../shell/launch.ts";
import type { Script } from "../../shell/shebang.ts";
import { readDerivation } from "../../store/derivations.ts";
import { storePathBehind } from "../../store/follow-links.ts";
import { ClassicEvaluatingCommand } from "../classic-evaluation.ts";
import { type AttributeRoot, Command, Option } from "../command.ts";
import { shellFile } from "../shells/shell-file.ts";

interface Task {
  readonly code: (script: Script | undefined) => string;
  readonly interactive: boolean;
}

export class NixShell extends ClassicEvaluatingCommand {
  static override usage = Command.Usage({
    description: "open a shell in the build environment of a Nix expression",
    details: `
      Builds what a derivation depends on, and opens Bash with its variables, after reading \`$stdenv/setup\` and running
      its \`shellHook\`. The file is by default \`shell.nix\` or else \`default.nix\`, and takes the forms that
      \`nix-build\` accepts. The Bash is \`$NIX_BUILD_SHELL\`, or that of \`<nixpkgs>\`, or the one on \`PATH\`.

      A script whose first line is \`#!/usr/bin/env nix-shell\` takes its arguments from all of its lines that start
      with \`#! nix-shell\`. They are quoted as in a shell, and name the real interpreter with \`-i\`.
    `,
    examples: [
      ["Enter the shell of ./shell.nix", "nix-shell"],
      ["Borrow two packages for one command", "nix-shell -p jq curl --run 'curl -s localhost:8080 | jq .'"],
      ["Work on a package of Nixpkgs, with nothing else in view", "nix-shell '<nixpkgs>' -A hello --pure"],
    ],
  });

  packages = Option.Boolean("-p,--packages", {
    description: "Take the arguments as packages of `<nixpkgs>`, or expressions for them.",
  });
  task = Option.Last<Task>({
    "--command": {
      description: "Run this code in the interactive shell, and leave unless it ends with `return`.",
      labels: ["cmd"],
      read: (code) => ({ code: () => code, interactive: true }),
    },
    "--run": {
      description: "Run this code in a shell that is not interactive.",
      labels: ["cmd"],
      read: (code) => ({ code: () => code, interactive: false }),
    },
    "-i": {
      description: "In a `#!` script, the program that runs it.",
      labels: ["interpreter"],
      read: (interpreter) => ({ code: (script) => interpret(interpreter, script), interactive: false }),
    },
  });
  pure = Option.Switch("--pure", "--impure", {
    description: "Inherit only a few variables, such as `HOME`, `USER` and `DISPLAY`.",
  });
  keep = Option.Array("--keep", { description: "With `--pure`, inherit this variable too.", label: "name" });
  exclude = Option.Array("--exclude", {
    description: "Do not build the inputs whose `.drv` path matches this.",
    label: "regexp",
  });
  dryRun = Option.Boolean("--dry-run", { description: "Say what would be built and downloaded, and stop." });
  noLink = Option.Boolean("--no-out-link,--no-link", {
    description: "Make no result links, as a shell never does.",
    hidden: true,
  });

  async run(session: Session): Promise<void> {
    if (this.packages && this.expressions) throw usageError("'-p' and '-E' are mutually exclusive");
    const command = this.task?.code(this.invocation.script);
    const { pure } = this;
    session.options.env = { IN_NIX_SHELL: pure ? "pure" : "impure" };
    const derivation = await readDerivation(await session.evalStore(), await this.#evaluate(session));

    const needed = this.#needed(derivation);
    if (this.dryRun) {
      await showPlan(session, needed, "info");
      return;
    }
    const inputs = await buildInputs(session, needed);
    const bash = await classicBash(session);
    const interactive = (this.task?.interactive ?? true) && hasTerminal();
    const shell = await classicShell(session, {
      derivation,
      inputs,
      bash,
      pure,
      keep: this.keep,
      interactive,
      command,
    });
    const launch = launchInStore(session, await session.store(), shell);
    await this.release();
    launch();
  }

  override async attributeRoot(): Promise<AttributeRoot | undefined> {
    const { session } = this.invocation;
    if (this.files.includes("-")) return undefined;
    const args = await this.prepare(session);
    const [source] = await this.#sources(session, session.cwd, session.cwd);
    return typeof source === "object" ? { source, args } : undefined;
  }

  async #evaluate(session: Session): Promise<StorePath> {
    const folder = this.invocation.script?.folder ?? session.cwd;
    const baseDir = session.settings.get("nix-shell-shebang-arguments-relative-to-script") ? folder : session.cwd;
    session.options.readOnly ||= this.readOnly;
    const args = await this.evaluation.apply(this.invocation, baseDir);
    // Unlike the other paths of a script, these have always started from the working folder.
    session.options.include = this.evaluation.include;

    const found: StorePath[] = [];
    for (const source of await this.#sources(session, folder, baseDir)) {
      found.push(...(typeof source === "string" ? [source] : await this.#derivationsAt(session, source, args)));
    }
    if (found.length === 1) return found[0]!;
    const hint = found.length > 1 ? "Choose one with '-A'." : undefined;
    throw usageError("nix-shell requires a single derivation", { hint });
  }

  /** Each argument as a value, or as the `.drv` file that it leads to. */
  async #sources(session: Session, folder: string, baseDir: string): Promise<(Cursor | StorePath)[]> {
    if (this.packages) return [expressionCursor(packagesExpression(this.files), baseDir)];
    if (this.files.length === 0 && !this.expressions) return [await shellFile(session, undefined, folder)];
    const { storeDir } = await session.evalStore();
    const read = async (word: string): Promise<Cursor | StorePath> => {
      if (this.expressions || word === "-") return this.cursorOf(word, baseDir);
      const path = storePathBehind(storeDir, resolve(folder, word.replace(/(?<=\.drv)!.*/, "")));
      return path && isDerivationPath(path) ? path : shellFile(session, word, folder);
    };
    return settleAll(this.files.map(read));
  }

  async #derivationsAt({ evaluator, events }: Session, root: Cursor, args: Arguments): Promise<StorePath[]> {
    const argumentsFor = async (cursor: Cursor): Promise<Arguments> =>
      (await evaluator.ask(cursor, "takesArgument", "inNixShell"))
        ? { inNixShell: expressionCursor("true", "/"), ...args }
        : args;
    return events.during({ kind: "evaluate", what: "the shell" }, async () => {
      const drvPaths: StorePath[] = [];
      for (const path of this.attributePaths) {
        const cursor = select(root, path, await argumentsFor(root));
        const selected = await evaluator.ask(cursor, "selectedOutputs", await argumentsFor(cursor));
        for (const { drvPath } of selected) drvPaths.push(drvPath);
      }
      return drvPaths;
    });
  }

  #needed({ inputDrvs, inputSrcs }: Derivation): DerivedPath[] {
    const excluded = this.exclude.map(parsePattern);
    const wanted = [...inputDrvs].filter(([drvPath]) => !excluded.some((pattern) => pattern.test(drvPath)));
    return [...wanted.map(([drvPath, outputs]) => built(drvPath, outputs)), ...inputSrcs.map(opaque)];
  }
}

function packagesExpression(packages: readonly string[]): string {
  const inputs = packages.map((each) => `(${each})`).join(" ");
  return `{ ... }@args: with import <nixpkgs> args; (pkgs.runCommandCC or pkgs.runCommand) "shell" { buildInputs = [ ${inputs} ]; } ""`;
}

/** Perl and Ruby read the `#!` line themselves, and would start `nix-shell` again. */
function interpret(interpreter: string, script: Script | undefined): string {
  if (!script) throw usageError("'-i' only makes sense in a #! script", { hint: "To run a command, use '--run'." });
  const disguise = interpreter.includes("perl") ? "-a PERL " : "";
  const loader = interpreter.includes("ruby") ? " -e 'load(ARGV.shift)' --" : "";
  return `exec ${disguise}${interpreter}${loader} ${[script.path, ...script.arguments].map(shellQuote).join(" ")}`;
}

function parsePattern(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch (error) {
    throw usageError(`'--exclude' needs a regular expression: ${messageOf(error)}`);
  }
}
