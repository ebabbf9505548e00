import { FirnError } from "../base/errors.ts";
import type { Cursor } from "../evaluation/cursor.ts";
import type { Session } from "../installables/session.ts";
import { onDisk } from "../store/locate-file.ts";

const TAKES_A_LINE = /emacs|nano|vim|kak/;

/** The command line that opens a package's definition in the user's editor. `name` is what an error calls it. */
export async function editorCommand(session: Session, cursor: Cursor, name: string): Promise<string[]> {
  const position = await session.evaluator.ask(cursor, "definitionOf", null);
  if (!position) throw new FirnError(`package '${name}' has no source location information`);
  const editor = session.env.EDITOR?.trim() || "cat";
  const line = position.line > 0 && TAKES_A_LINE.test(editor) ? [`+${position.line}`] : [];
  return [...editor.split(/\s+/), ...line, onDisk(await session.evalStore(), position.file)];
}
