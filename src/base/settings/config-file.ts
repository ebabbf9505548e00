import { readFileSync, realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { encodeText } from "../bytes.ts";
import { decodeUserFile } from "../decode.ts";
import { FirnError, formatError, isSystemError } from "../errors.ts";

/** One `name = value` of a configuration file, or its equivalent on the command line. */
export interface Assignment {
  readonly name: string;
  readonly value: string;
  /** The file and line, or the variable, that it came from. */
  readonly origin?: string;
}

/** The assignments of a file and of those it includes, or undefined if it cannot be read. */
export function readConfigFile(path: string, including: readonly string[] = []): Assignment[] | undefined {
  const data = readIfPossible(path);
  if (!data) return undefined;
  if (including.some((outer) => outer === path || sameFile(outer, path)))
    throw formatError(`configuration file "${path}" includes itself, through "${including.at(-1)}"`);
  return parseConfig(decodeUserFile(data, path), path, dirname(path), [...including, path]);
}

/** Parses the syntax of nix.conf. `source` names the text in errors, and includes are relative to `folder`. */
export function parseConfig(
  text: string,
  source: string,
  folder: string,
  including: readonly string[] = [],
): Assignment[] {
  return text.split("\n").flatMap((whole, index) => {
    const line = whole.split("#", 1)[0]!;
    const [first, second, ...rest] = line.split(/[ \t\r]+/).filter(Boolean);
    if (first === undefined) return [];
    if (second === "=") return [{ name: first, value: rest.join(" "), origin: `${source}:${index + 1}` }];
    if (!/^!?include$/.test(first) || second === undefined || rest.length > 0)
      throw formatError(`syntax error in configuration line '${withoutTokens(line)}' in "${source}"`, {
        hint: `Line ${index + 1} should read 'name = value', with spaces around the '=', or 'include FILE'.`,
      });
    const path = resolve(folder, second);
    const included = readConfigFile(path, including);
    if (included || first === "!include") return included ?? [];
    throw new FirnError(`file "${path}" included from "${source}" not found`, {
      kind: "not-found",
      hint: "Write '!include' for a file that may be missing or unreadable.",
    });
  });
}

function withoutTokens(line: string): string {
  return line.replace(/(access.tokens).*/is, "$1...");
}

function readIfPossible(path: string): Buffer | undefined {
  if (path.includes("\0")) return undefined;
  try {
    return readFileSync(encodeText(path));
  } catch (error) {
    if (isSystemError(error)) return undefined;
    throw error;
  }
}

function sameFile(a: string, b: string): boolean {
  return realpathSync.native(encodeText(a)) === realpathSync.native(encodeText(b));
}
