import { toBytes } from "../base/bytes.ts";
import { formatError, messageOf } from "../base/errors.ts";
import { closingQuote } from "./closing-quote.ts";

/** A number that JavaScript would print differently, such as `1.0` or one beyond 2^53. */
export class ExactNumber {
  constructor(readonly text: string) {}
}

export type ExactJson =
  | null
  | boolean
  | number
  | string
  | ExactNumber
  | readonly ExactJson[]
  | { readonly [key: string]: ExactJson | undefined };

/** Well within the stack of whatever walks the result. */
const MAX_DEPTH = 1000;
/** No Nix string holds a NUL, so no real key does. */
const MARK = "\0number";

/** Like `JSON.parse`, for JSON whose exact numbers decide a hash. `name` is for the error. */
export function parseExactJson(text: string, name: string): ExactJson {
  let plain: ExactJson;
  try {
    plain = JSON.parse(text);
  } catch (error) {
    throw formatError(`${name} is not valid JSON: ${text.trim() === "" ? "it is empty" : messageOf(error)}`);
  }
  const marked = markExactNumbers(text, name);
  return marked === text
    ? plain
    : JSON.parse(marked, (_, value) => (value?.[MARK] ? new ExactNumber(value[MARK]) : value));
}

/** `text` is valid JSON. No one pattern matches a string, since millions of escapes would overflow its stack. */
function markExactNumbers(text: string, name: string): string {
  const tokens = /["[\]{}]|-?\d[\d.eE+-]*/g;
  let [marked, copied, depth] = ["", 0, 0];
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    const [token] = match;
    if (token === '"') tokens.lastIndex = closingQuote(text, tokens.lastIndex) + 1;
    else if (token === "]" || token === "}") depth--;
    else if (token === "[" || token === "{") depth++;
    else if (String(Number(token)) !== token) {
      marked += text.slice(copied, match.index) + JSON.stringify({ [MARK]: token });
      copied = tokens.lastIndex;
    }
    if (depth > MAX_DEPTH) throw formatError(`${name} is nested more than ${MAX_DEPTH} deep`);
  }
  return marked + text.slice(copied);
}

/** JSON as Nix prints it: keys in byte order, and members that are undefined left out. */
export function printExactJson(value: ExactJson, pretty = false, indent = "\n"): string {
  if (value instanceof ExactNumber) return value.text;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const inner = `${indent}  `;
  const print = (member: ExactJson): string => printExactJson(member, pretty, inner);
  const enclose = (open: string, members: string[], close: string): string =>
    pretty && members.length > 0
      ? open + inner + members.join(`,${inner}`) + indent + close
      : open + members.join() + close;
  if (Array.isArray(value)) return enclose("[", value.map(print), "]");
  const members = Object.entries(value)
    .filter((entry): entry is [string, ExactJson] => entry[1] !== undefined)
    .sort(([a], [b]) => (toBytes(a) < toBytes(b) ? -1 : 1))
    .map(([key, member]) => `${JSON.stringify(key)}:${pretty ? " " : ""}${print(member)}`);
  return enclose("{", members, "}");
}
