import type { Environment } from "../base/directories.ts";

const TAKES_A_LINE = /emacs|nano|vim|kak/;

/** The command line that opens a file in the user's editor. */
export function editorCommand({ EDITOR }: Environment, file: string, line: number): string[] {
  const editor = EDITOR?.trim() || "cat";
  return [...editor.split(/\s+/), ...(line > 0 && TAKES_A_LINE.test(editor) ? [`+${line}`] : []), file];
}
