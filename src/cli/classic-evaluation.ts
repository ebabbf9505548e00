import { type Arguments, type Cursor, expressionCursor, fileCursor } from "../evaluation/cursor.ts";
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
    return this.expressions ? expressionCursor(source, baseDir) : fileCursor(source, baseDir);
  }
}
