import type { Bytes } from "../base/bytes.ts";
import { formatError } from "../base/errors.ts";
import { closingQuote } from "./closing-quote.ts";
import { parseScheme, printScheme, schemeOf } from "./content-address.ts";
import { type Derivation, type DerivationOutput, outputPathName, staticOutputPath } from "./derivation.ts";
import { hexOf, parseHash } from "./hash.ts";
import { parseStorePath, type StorePath } from "./store-path.ts";

type Inputs = ReadonlyMap<string, readonly string[]>;

const FEW = 12;
const SPECIAL = /["\\\n\r\t]/;
const ESCAPED_ONLY_IN_JSON = /[\0-\x08\x0b\x0c\x0e-\x1f]/;
const ESCAPES: Record<string, string> = { '"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const UNESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t" };

/** The text of a `.drv` file. */
export function printDerivation(storeDir: string, derivation: Derivation): Bytes {
  return new DerivationPrinter(storeDir, derivation).print(printInputs(derivation.inputDrvs));
}

export function printInputs(inputs: Inputs): string {
  return printMap(inputs, printNames);
}

/** Prints one derivation with different inputs and outputs, as hashing needs to, without escaping the rest again. */
export class DerivationPrinter {
  /** All that follows the inputs, cut where the value of an output's variable goes. */
  readonly #pieces: string[] = [];
  readonly #variables: string[] = [];

  constructor(
    readonly storeDir: string,
    readonly derivation: Derivation,
  ) {
    const { outputs, inputSrcs, system, builder, args, env } = derivation;
    let parts = [`${printNames(inputSrcs)},${quote(system)},${quote(builder)},[${args.map(quote).join()}],[`];
    let opening = '("';
    for (const key of sorted([...env.keys()])) {
      parts.push(opening, escaped(key), '","');
      opening = '"),("';
      if (outputs.has(key)) {
        this.#pieces.push(parts.join(""));
        this.#variables.push(key);
        parts = [];
      } else {
        parts.push(escaped(env.get(key)!));
      }
    }
    parts.push(env.size > 0 ? '")])' : "])");
    this.#pieces.push(parts.join(""));
  }

  /** `inputs` is from `printInputs`. `variable` gives the value of the variable that is named after an output. */
  print(inputs: string, outputs = this.derivation.outputs, variable?: (output: string) => string): Bytes {
    const { name, env } = this.derivation;
    const head = printMap(
      outputs,
      (output, key) => `"${outputFields(this.storeDir, outputPathName(name, key), output).join('","')}"`,
    );
    let text = `Derive(${head},${inputs},${this.#pieces[0]}`;
    for (const [index, key] of this.#variables.entries()) {
      text += escaped(variable ? variable(key) : env.get(key)!) + this.#pieces[index + 1];
    }
    return text as Bytes;
  }
}

/** An output as the three strings that `.drv` files and the wire protocols hold. */
export function outputFields(
  storeDir: string,
  pathName: string,
  output: DerivationOutput,
): [path: string, scheme: string, hash: string] {
  const path = staticOutputPath(storeDir, pathName, output) ?? "";
  switch (output.kind) {
    case "fixed":
      return [path, printScheme(schemeOf(output.address)), hexOf(output.address.hash)];
    case "floating":
      return [path, printScheme(output), ""];
    case "impure":
      return [path, printScheme(output), "impure"];
    default:
      return [path, "", ""];
  }
}

export function outputFromFields(storeDir: string, path: string, scheme: string, hash: string): DerivationOutput {
  if (scheme === "") {
    return path === "" ? { kind: "deferred" } : { kind: "input-addressed", path: parseStorePath(storeDir, path) };
  }
  const { method, algorithm } = parseScheme(scheme);
  if (hash !== "" && hash !== "impure") return { kind: "fixed", address: { method, hash: parseHash(hash, algorithm) } };
  if (path !== "") throw formatError("content-addressing derivation output should not specify output path");
  return { kind: hash === "" ? "floating" : "impure", method, algorithm };
}

function printMap<T>(map: ReadonlyMap<string, T>, print: (value: T, key: string) => string): string {
  let text = "";
  for (const key of sorted([...map.keys()])) text += `${text ? ',("' : '("'}${key}",${print(map.get(key) as T, key)})`;
  return `[${text}]`;
}

function printNames(names: readonly string[]): string {
  if (names.length < 2) return names.length === 0 ? "[]" : `["${names[0]}"]`;
  return `["${sorted(names).join('","')}"]`;
}

/** Most lists are in order but for the outputs at their end, so these are put in place one by one. */
function sorted(names: readonly string[]): readonly string[] {
  let ordered = 1;
  while (ordered < names.length && names[ordered - 1]! < names[ordered]!) ordered++;
  if (ordered >= names.length) return names;
  if (names.length - ordered > FEW) return names.toSorted();
  const all = names.slice();
  for (let from = ordered; from < all.length; from++) {
    let at = from;
    for (; at > 0 && all[at - 1]! > names[from]!; at--) all[at] = all[at - 1]!;
    all[at] = names[from]!;
  }
  return all;
}

function quote(value: string): string {
  return `"${escaped(value)}"`;
}

function escaped(value: string): string {
  if (!SPECIAL.test(value)) return value;
  // But for rare control characters, JSON has the same escapes, and makes them much faster.
  if (!ESCAPED_ONLY_IN_JSON.test(value)) return JSON.stringify(value).slice(1, -1);
  return value.replace(new RegExp(SPECIAL, "g"), (character) => ESCAPES[character]!);
}

/** `name` is not in the text: it comes from the file's store path. */
export function parseDerivation(storeDir: string, name: string, text: Bytes): Derivation {
  if (text.startsWith("DrvWithVersion(")) throw formatError("dynamic derivations are not supported");
  const reader = new TermReader(text);
  const string = (): Bytes => reader.string();
  const field = <T>(read: () => T): T => {
    reader.expect(",");
    return read();
  };
  const pairs = <K, V>(key: () => K, value: () => V): Map<K, V> =>
    new Map(reader.list(() => reader.between("(", ")", () => [key(), field(value)] as const)));
  const path = (): StorePath => parseStorePath(storeDir, string());

  return reader.between("Derive(", ")", () => ({
    name,
    outputs: pairs(string, () => outputFromFields(storeDir, string(), field(string), field(string))),
    inputDrvs: field(() => pairs(path, () => reader.list(string))),
    inputSrcs: field(() => reader.list(path)),
    system: field(string),
    builder: field(string),
    args: field(() => reader.list(string)),
    env: field(() => pairs(string, string)),
  }));
}

class TermReader {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  expect(token: string): void {
    if (!this.#accept(token)) throw formatError(`expected string '${token}' at byte ${this.#at}`);
  }

  between<T>(open: string, close: string, read: () => T): T {
    this.expect(open);
    const value = read();
    this.expect(close);
    return value;
  }

  list<T>(read: () => T): T[] {
    const items: T[] = [];
    this.expect("[");
    while (!this.#accept("]")) {
      if (items.length > 0) this.expect(",");
      items.push(read());
    }
    return items;
  }

  string(): Bytes {
    this.expect('"');
    const start = this.#at;
    const end = closingQuote(this.#text, start);
    if (end < 0) throw formatError(`unterminated string in derivation, from byte ${start}`);
    this.#at = end + 1;
    const raw = this.#text.slice(start, end);
    return (raw.includes("\\") ? raw.replace(/\\(.)/gs, (_, next: string) => UNESCAPES[next] ?? next) : raw) as Bytes;
  }

  #accept(token: string): boolean {
    if (!this.#text.startsWith(token, this.#at)) return false;
    this.#at += token.length;
    return true;
  }
}
