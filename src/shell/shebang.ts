import { closeSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { decodeUserFile } from "../base/decode.ts";
import { formatError, isSystemError } from "../base/errors.ts";

/** A script that names `nix` or `nix-shell` as its interpreter. */
export interface Script {
  /** As it was given on the command line. */
  readonly path: string;
  /** Where relative paths in its `#!` lines start from. */
  readonly folder: string;
  /** The arguments that the script was run with. */
  readonly arguments: readonly string[];
}

export interface ScriptCall {
  readonly script: Script;
  /** The command line that stands in for the real one. */
  readonly args: string[];
  readonly warning?: string | undefined;
}

/** If the first of `args` is a `#!` script, the command line that its `#!` lines spell. */
export function readScriptCall(program: string, args: readonly string[], cwd: string): ScriptCall | undefined {
  const [path, ...rest] = args;
  if (path === undefined || (program !== "nix" && program !== "nix-shell")) return undefined;
  const lines = scriptLines(resolve(cwd, path));
  if (!lines) return undefined;
  const script = { path, folder: dirname(resolve(cwd, path)), arguments: rest };
  if (program === "nix-shell") return { script, args: nixShellArguments(lines) };
  const { read, cutOff } = nixLines(lines);
  const warning = cutOff && `in '${path}', a blank line ends the '#! nix' lines, so '${cutOff}' is not read`;
  return { script, args: [...nixArguments(read), path, ...rest], warning };
}

/** `#!` in any encoding that an editor may have saved it in. */
const OPENING = /^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\0?#\0?!/;

/** The lines after the first, if the file is a script. */
function scriptLines(file: string): string[] | undefined {
  if (!OPENING.test(firstBytes(file))) return undefined;
  const [, ...lines] = decodeUserFile(readFileSync(file), file).split("\n");
  return lines.map((line) => line.trimEnd());
}

function firstBytes(file: string): string {
  try {
    // Reading from a pipe would take away what the command itself is meant to read.
    if (!statSync(file, { throwIfNoEntry: false })?.isFile()) return "";
    const start = Buffer.alloc(6);
    const descriptor = openSync(file, "r");
    readSync(descriptor, start);
    closeSync(descriptor);
    return start.toString("latin1");
  } catch (error) {
    if (isSystemError(error)) return "";
    throw error;
  }
}

/** A blank line, or one that starts as a comment does in some language. */
const HEADER_LINE = /^([#/\\%@*(-]|$)/;

const NIX_LINE = /^#!\s*nix(?: |$)/;

/** The `#! nix` lines in the comment at the top. As in Nix, they end at a blank line. */
function nixLines(lines: readonly string[]): { read: string[]; cutOff: string | undefined } {
  const read: string[] = [];
  let ended = false;
  for (const line of lines) {
    if (!HEADER_LINE.test(line)) break;
    ended ||= line === "" && read.length > 0;
    if (!NIX_LINE.test(line)) continue;
    if (ended) return { read, cutOff: line };
    read.push(line);
  }
  return { read, cutOff: undefined };
}

function nixArguments(lines: readonly string[]): string[] {
  const text = lines.map((line) => `${line.replace(NIX_LINE, "")}\n`).join("");
  if (text.trim() === "") {
    throw formatError("the script has no '#! nix' line that says what to run", {
      hint: "put a line like '#! nix shell nixpkgs#bash --command bash' right after the first one",
    });
  }
  return backtickWords(text);
}

/** Inside double backticks, a run of three or more stands for one fewer. One space before the closing pair is padding. */
const BACKTICK_WORD = /``((?:[^`]|`(?!`)|`{3,}(?!`))*?) ?``(?!`)|([^ \t\r\n`]+)|(`+)/g;

function backtickWords(text: string): string[] {
  return [...text.matchAll(BACKTICK_WORD)].map(([, quoted, bare, stray]) => {
    if (quoted !== undefined) return quoted.replace(/`(`{2,})/g, "$1");
    if (bare !== undefined) return checkBare(bare);
    if (stray === "`") throw formatError("single backtick is not a supported syntax in the nix shebang.");
    throw formatError("unterminated quoted string in nix shebang");
  });
}

function checkBare(word: string): string {
  const advice = "Use double backticks to escape?";
  const reserved = /[$*~<>|;()[\]{}'"\\]/.exec(word);
  if (word.startsWith("#")) throw formatError(`unquoted nix shebang argument cannot start with #. ${advice}`);
  if (reserved) throw formatError(`unsupported unquoted character in nix shebang: ${reserved[0]}. ${advice}`);
  return word;
}

function nixShellArguments(lines: readonly string[]): string[] {
  return lines.flatMap((line) => shellWords(/^#!\s*nix-shell\s+(.*)$/s.exec(line)?.[1] ?? ""));
}

const SHELL_PIECE = /'([^']*)'|"((?:[^"\\]|\\.)*)"|((?:[^\s'"\\]|\\.)+)/gs;
const SHELL_WORD = /(?:'[^']*'|"(?:[^"\\]|\\.)*"|[^\s'"\\]|\\.)+|(\S)/gs;

/** Splits as a shell would, except that a backslash escapes any character, also in double quotes. */
function shellWords(text: string): string[] {
  return [...text.matchAll(SHELL_WORD)].map(([word, stray]) => {
    if (stray) throw formatError(`unterminated quote in shebang line: ${text}`);
    return word.replace(
      SHELL_PIECE,
      (_, single?: string, double?: string, bare?: string) => single ?? (double ?? bare ?? "").replace(/\\(.)/gs, "$1"),
    );
  });
}
