import type { NixError } from "../errors.ts";
import type { Lexer } from "./lexer.ts";

const SAVE_AS_UTF8 = "Save the file as UTF-8, without a byte-order mark.";

/** The error for a token that cannot come here. It names the cause where that is how the file was saved. */
export function unexpected(lexer: Lexer, expected?: string): NixError {
  const { text, token, start } = lexer;
  const fail = (problem: string, at: number, hint?: string): NixError =>
    lexer.error(`syntax error, ${problem}`, at, hint);

  if (/^(\xff\xfe|\xfe\xff|[^\0]\0[^\0]\0|\0[^\0]\0)/.test(text)) return fail("the text is UTF-16", 0, SAVE_AS_UTF8);
  if (text.startsWith("\xef\xbb\xbf", start)) return fail("unexpected byte-order mark", start, SAVE_AS_UTF8);
  const lineStart = start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1;
  if (/^(<{7}|={7}|>{7}|\|{7})/.test(text.slice(lineStart, lineStart + 7))) {
    return fail("unexpected merge-conflict marker", lineStart, "Finish resolving the conflict in this file.");
  }

  const found = /^[a-zU]/.test(token) && token !== lexer.spelling ? token : `'${token}'`;
  return fail(`unexpected ${found}${expected ? `, expecting ${expected}` : ""}`, start);
}
