import { lstatSync, mkdirSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { type Bytes, bufferOf, osPath, toBytes } from "../../base/bytes.ts";
import { FirnError, usageError } from "../../base/errors.ts";
import { childPath } from "../../base/source-tree.ts";
import { type Cursor, expressionCursor, step } from "../../evaluation/cursor.ts";
import type { FileTree, PrintStyle } from "../../evaluation/queries/values.ts";
import type { Installable } from "../../installables/installable.ts";
import { evaluating, locate } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { Command, Option } from "../command.ts";
import { JsonFlags } from "../flags/json.ts";
import { InstallableCommand } from "../installables-command.ts";

export class EvalCommand extends InstallableCommand {
  static override usage = Command.Usage({
    description: "evaluate a Nix expression",
    details: `
      Evaluates an installable completely and prints it, as Nix unless a flag asks for another form.
      It always evaluates: the evaluation cache is not consulted.
    `,
    examples: [
      ["Evaluate an expression", "nix eval --expr '1 + 2'"],
      ["Print a package's version, without quotes", "nix eval --raw nixpkgs#hello.version"],
      ["List a flake's checks as JSON", "nix eval --json .#checks.x86_64-linux --apply builtins.attrNames"],
    ],
  });

  raw = Option.Boolean("--raw", { description: "Print a string as it is, with no quotes, escapes or final newline." });
  apply = Option.String("--apply", {
    description: "Print the result of applying this function to the value.",
    label: "expr",
  });
  writeTo = Option.String("--write-to", {
    description: "Write a string as a file, or nested sets of strings as a folder, at this new path.",
    label: "path",
    complete: "file",
  });
  readOnly = Option.Boolean("--read-only", {
    description: "Compute store paths without writing anything to the store.",
  });
  json = Option.Group(JsonFlags);

  protected override prepare(session: Session): Promise<void> {
    const forms = [
      this.raw && "--raw",
      this.json.enabled && "--json",
      this.writeTo !== undefined && "--write-to",
    ].filter(Boolean);
    if (forms.length > 1) throw usageError(`${forms.join(" and ")} are mutually exclusive`);
    session.options.readOnly = this.readOnly;
    session.options.cache = false;
    return super.prepare(session);
  }

  async run(session: Session, installable: Installable): Promise<void> {
    const { evaluator, cwd } = session;
    const find = async (): Promise<Cursor> => {
      const { cursor } = await locate(session, installable);
      return this.apply === undefined
        ? cursor
        : step(expressionCursor(this.apply, cwd), { kind: "call", argument: cursor });
    };
    if (this.writeTo !== undefined) {
      const target = resolve(cwd, this.writeTo);
      if (lstatSync(target, { throwIfNoEntry: false })) throw new FirnError(`path '${this.writeTo}' already exists`);
      const tree = await evaluating(session, installable, async () => evaluator.ask(await find(), "fileTree", null));
      return writeTree(toBytes(target), tree);
    }
    const text = await evaluating(session, installable, async () =>
      evaluator.ask(await find(), "print", this.#style()),
    );
    this.write(bufferOf(this.raw ? text : (`${text}\n` as Bytes)));
  }

  #style(): PrintStyle {
    if (this.json.enabled) return { format: "json", copyPaths: false, indent: this.json.indent };
    return { format: this.raw ? "raw" : "nix" };
  }
}

function writeTree(path: Bytes, tree: FileTree): void {
  if (typeof tree === "string") {
    writeFileSync(osPath(path), bufferOf(tree), { flag: "wx" });
    return;
  }
  mkdirSync(osPath(path));
  for (const [name, entry] of tree) writeTree(childPath(path, name), entry);
}
