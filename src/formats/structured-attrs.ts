import { toBytes, toText } from "../base/bytes.ts";
import { formatError } from "../base/errors.ts";
import { type Derivation, STRUCTURED_ATTRS } from "./derivation.ts";
import { type ExactJson, ExactNumber, parseExactJson } from "./exact-json.ts";
import { shellQuote } from "./shell-quote.ts";

export type StructuredAttrs = { readonly [name: string]: ExactJson | undefined };

const SHELL_NAME = /^[A-Za-z_][A-Za-z0-9_]*$/;

/** Undefined for a derivation that passes its attributes as variables. */
export function structuredAttrsOf(derivation: Derivation): StructuredAttrs | undefined {
  const json = derivation.env.get(STRUCTURED_ATTRS);
  if (json === undefined) return undefined;
  const subject = `the structured attributes of '${derivation.name}'`;
  const attrs = parseExactJson(toText(json), `the text of ${subject}`);
  if (!isJsonObject(attrs)) throw formatError(`${subject} are not a JSON object`);
  return attrs;
}

export function isJsonObject(value: ExactJson | undefined): value is StructuredAttrs {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber);
}

/** The text of `.attrs.sh`: a Bash declaration for each attribute that a variable or an array can hold. */
export function printAttrsScript(attrs: StructuredAttrs): string {
  return membersOf(attrs)
    .filter(([name]) => SHELL_NAME.test(name))
    .map(([name, value]) => declaration(name, value))
    .join("");
}

function declaration(name: string, value: ExactJson): string {
  if (Array.isArray(value)) return arrayDeclaration("-a", name, value.map(word));
  if (isJsonObject(value)) {
    const pairs = membersOf(value).map(([key, member]) => {
      const text = word(member);
      return text === undefined ? undefined : `[${shellQuote(key)}]=${text}`;
    });
    return arrayDeclaration("-A", name, pairs);
  }
  const text = word(value);
  return text === undefined ? "" : `declare ${name}=${text}\n`;
}

function arrayDeclaration(flag: string, name: string, items: readonly (string | undefined)[]): string {
  return items.includes(undefined) ? "" : `declare ${flag} ${name}=(${items.map((item) => `${item} `).join("")})\n`;
}

function word(value: ExactJson): string | undefined {
  if (value === null || typeof value === "string") return shellQuote(value ?? "");
  if (typeof value === "boolean") return value ? "1" : "";
  if (typeof value !== "number" && !(value instanceof ExactNumber)) return undefined;
  // A builder must see what it would under Nix, which passes only whole numbers, cut to 32 bits.
  const text = value instanceof ExactNumber ? value.text : String(value);
  if (/^-?\d+$/.test(text)) return String(BigInt.asIntN(32, BigInt(text)));
  return Number.isInteger(Math.fround(Number(text))) ? String(Number(text) | 0) : undefined;
}

function membersOf(attrs: StructuredAttrs): [string, ExactJson][] {
  return (Object.entries(attrs) as [string, ExactJson][]).sort(([a], [b]) => (toBytes(a) < toBytes(b) ? -1 : 1));
}
