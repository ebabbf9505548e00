import { usageError } from "../../base/errors.ts";
import { type Cursor, expressionCursor, fileCursor } from "../../evaluation/cursor.ts";
import type { Invocation } from "../command.ts";
import { Option } from "../option.ts";
import { baseDirOf, stdinCursor } from "./evaluation.ts";

/** The flags that make installables name attributes of an expression instead of flakes. */
export class SourceFlags {
  file = Option.String("-f,--file", {
    description:
      "Take installables as attributes of this file, `<name>` or URL; `-` is standard input. Implies `--impure`.",
    label: "file",
    complete: "file",
  });
  expression = Option.String("--expr", {
    description: "Take installables as attributes of this expression.",
    label: "expr",
  });

  async apply(invocation: Invocation): Promise<Cursor | undefined> {
    const { settings } = invocation.session;
    const baseDir = baseDirOf(invocation);
    if (this.file === undefined)
      return this.expression === undefined ? undefined : expressionCursor(this.expression, baseDir);
    if (this.expression !== undefined) throw usageError("'--file' and '--expr' are exclusive");
    if (settings.get("pure-eval")) throw usageError("'--file' is not compatible with '--pure-eval'");
    settings.set("pure-eval", false);
    return this.file === "-" ? stdinCursor(invocation) : fileCursor(this.file, baseDir);
  }
}
