import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { FirnError } from "../base/errors.ts";
import { type Arguments, type Cursor, expressionCursor, fileCursor } from "../evaluation/cursor.ts";
import { isPlainPath } from "../installables/file-argument.ts";
import type { Session } from "../installables/session.ts";
import { type AttributeRoot, ClassicCommand, Option } from "./command.ts";
import { EvaluationFlags, stdinCursor } from "./flags/evaluation.ts";

/** A classic program that takes files or expressions, and attributes of them. */
export abstract class ClassicEvaluatingCommand extends ClassicCommand {
  attributes = Option.Array("-A,--attr", {
    description: "Select this attribute. May be repeated.",
    label: "attrPath",
    complete: "attribute",
  });
  expressions = Option.Boolean("-E,--expr", { description: "Take the arguments as expressions, not as files." });
  readOnly = Option.Boolean("--readonly-mode", {
    description: "Compute store paths without writing anything to the store.",
  });
  files = Option.Rest({ name: "files", complete: "file" });
  evaluation = Option.Group(EvaluationFlags, "Evaluation options");

  override async attributeRoot(): Promise<AttributeRoot | undefined> {
    const args = await this.prepare(this.invocation.session);
    const [first] = this.sources;
    return first === undefined || first === "-" ? undefined : { source: await this.cursorOf(first), args };
  }

  protected get attributePaths(): string[] {
    return this.attributes.length > 0 ? this.attributes : [""];
  }

  protected prepare(session: Session): Promise<Arguments> {
    session.options.readOnly ||= this.readOnly;
    return this.evaluation.apply(this.invocation);
  }

  /** The arguments, or else `./default.nix`. */
  protected get sources(): string[] {
    return this.files.length > 0 || this.expressions ? this.files : ["./default.nix"];
  }

  protected async cursorOf(source: string, baseDir = this.invocation.session.cwd): Promise<Cursor> {
    if (source === "-") return stdinCursor(this.invocation);
    if (this.expressions) return expressionCursor(source, baseDir);
    if (isPlainPath(source)) refuseFlakeFolder(resolve(baseDir, source));
    return fileCursor(source, baseDir);
  }
}

/** `path` is a folder, or its `default.nix`. */
function refuseFlakeFolder(path: string): void {
  const file = basename(path) === "default.nix" ? path : join(path, "default.nix");
  if (existsSync(file) || !existsSync(join(dirname(file), "flake.nix"))) return;
  throw new FirnError(`path '${file}' does not exist`, {
    kind: "not-found",
    hint: "There is a flake.nix: use 'nix build' for it.",
  });
}
