import { type Bytes, bufferOf } from "../../base/bytes.ts";
import { type Arguments, type Cursor, NOWHERE, select, step } from "../../evaluation/cursor.ts";
import type { PrintStyle } from "../../evaluation/queries/values.ts";
import type { Session } from "../../installables/session.ts";
import type { FlagAmendments } from "../arguments/flag.ts";
import { ClassicEvaluatingCommand } from "../classic-evaluation.ts";
import { Command, Option } from "../command.ts";
import { RootFlags } from "../flags/roots.ts";

export class NixInstantiate extends ClassicEvaluatingCommand {
  static override usage = Command.Usage({
    description: "evaluate Nix expressions, or turn them into derivations",
    details: `
      Evaluates each file, by default \`./default.nix\`, writes the derivations that it holds to the store, and prints
      their paths. A file may also be \`-\`, a \`<lookup path>\`, the URL of a tarball, \`flake:<reference>\` or \`channel:<name>\`.
    `,
    examples: [
      ["Print the derivation of GNU Hello", "nix-instantiate '<nixpkgs>' -A hello"],
      ["Evaluate an expression completely", "nix-instantiate --eval --strict -E '{ a = 1 + 2; }'"],
      ["See what a lookup path stands for", "nix-instantiate --find-file nixpkgs"],
    ],
  });

  evaluate = Option.Boolean("--eval,--eval-only", {
    description: "Print the value instead, and write nothing to the store.",
  });
  parse = Option.Boolean("--parse,--parse-only", { description: "Print the syntax tree instead, as Nix." });
  findFile = Option.Boolean("--find-file", {
    description: "Print what each argument stands for as a `<lookup path>`.",
  });
  strict = Option.Boolean("--strict", { description: "With `--eval`, evaluate inside lists and sets too." });
  format = Option.Last({
    "--json": { value: "json", description: "With `--eval`, print JSON." },
    "--xml": { value: "xml", description: "With `--eval`, print XML." },
    "--raw": { value: "raw", description: "With `--eval`, print a string as it is." },
  });
  noLocation = Option.Boolean("--no-location", { description: "Leave source positions out of the XML." });
  readWrite = Option.Boolean("--read-write-mode", {
    description: "With `--eval`, do write derivations and sources to the store.",
  });
  dryRun = Option.Boolean("--dry-run", { description: "The same as `--readonly-mode`." });
  roots = Option.Group(RootFlags);

  #printed = 0;

  override get amendments(): FlagAmendments {
    return {
      "--strict,--json,--xml,--raw": { needs: ["--eval"], mootWith: ["--parse", "--find-file"] },
      "--no-location": { needs: ["--xml"] },
      "--attr": { mootWith: ["--parse", "--find-file"] },
      "--add-root": { mootWith: ["--eval", "--parse", "--find-file"] },
    };
  }

  async run(session: Session): Promise<void> {
    session.options.readOnly = this.dryRun || ((this.evaluate || this.parse) && !this.readWrite);
    session.options.cache = false;
    const args = await this.prepare(session);
    if (this.findFile) {
      for (const name of this.files) {
        this.print(await session.evaluator.ask(NOWHERE, "findFile", { file: `<${name}>`, baseDir: session.cwd }));
      }
      return;
    }
    for (const source of this.sources) await this.#process(session, await this.cursorOf(source), args);
  }

  async #process(session: Session, source: Cursor, args: Arguments): Promise<void> {
    if (this.parse && "baseDir" in source.root) {
      this.#printBytes(await session.evaluator.ask(NOWHERE, "syntax", source.root), "\n");
      return;
    }
    for (const path of this.attributePaths) {
      const cursor = select(source, path, args);
      await (this.evaluate ? this.#printValue(session, cursor, args) : this.#instantiate(session, cursor, args));
    }
  }

  async #printValue({ evaluator }: Session, cursor: Cursor, args: Arguments): Promise<void> {
    const called = Object.keys(args).length > 0 ? step(cursor, { kind: "auto-call", args }) : cursor;
    const text = await evaluator.ask(called, "print", this.#style());
    this.#printBytes(text, this.format === "raw" || this.format === "xml" ? "" : "\n");
  }

  async #instantiate(session: Session, cursor: Cursor, args: Arguments): Promise<void> {
    for (const { drvPath, output } of await session.evaluator.ask(cursor, "selectedOutputs", args)) {
      const store = await session.evalStore();
      const name = await this.roots.addRoot(session, store, drvPath, {
        index: this.#printed++,
        quiet: this.noGcWarning,
      });
      this.print(name + (output === "out" ? "" : `!${output}`));
    }
  }

  #style(): PrintStyle {
    const { format = "classic", strict } = this;
    if (format === "json") return { format, copyPaths: true, indent: false };
    return format === "xml" ? { format, strict, locations: !this.noLocation } : { format, strict };
  }

  #printBytes(text: Bytes, end: string): void {
    this.write(bufferOf((text + end) as Bytes));
  }
}
