import { usageError } from "../errors.ts";

/** A setting's type, default and documentation. Its name is its key in a table of settings. */
export interface SettingDefinition<T> {
  readonly description: string;
  readonly type: "boolean" | "integer" | "string" | "list" | "map";
  /** A function, where the default depends on the machine. */
  readonly fallback: T | (() => T);
  readonly aliases?: readonly string[];
  /** Known only to Firn, so it belongs in firn.conf. */
  readonly firnOnly?: boolean;
  /** Why setting it has no effect, for one that Firn accepts only so that an existing nix.conf loads. */
  readonly ignored?: string;
  /** Undefined when `text` is no valid value. */
  parse(text: string): T | undefined;
}

type Extras = Pick<SettingDefinition<unknown>, "aliases" | "firnOnly" | "ignored">;
type Fallback<T> = T | (() => T);
export type StringMap = Readonly<Record<string, string>>;

const BOOLEANS = new Map([
  ["true", true],
  ["yes", true],
  ["1", true],
  ["false", false],
  ["no", false],
  ["0", false],
]);

export function boolean(fallback: Fallback<boolean>, description: string, extras?: Extras): SettingDefinition<boolean> {
  return { type: "boolean", fallback, description, parse: (text) => BOOLEANS.get(text), ...extras };
}

export function integer(fallback: Fallback<number>, description: string, extras?: Extras): SettingDefinition<number> {
  return { type: "integer", fallback, description, parse: parseSize, ...extras };
}

export function string(fallback: Fallback<string>, description: string, extras?: Extras): SettingDefinition<string> {
  return { type: "string", fallback, description, parse: (text) => text, ...extras };
}

export function choice<const T extends string>(
  choices: readonly [fallback: T, ...others: T[]],
  description: string,
  extras?: Extras,
): SettingDefinition<T> {
  const parse = (text: string): T | undefined => choices.find((each) => each === text);
  return { type: "string", fallback: choices[0], description, parse, ...extras };
}

export function list(
  fallback: Fallback<readonly string[]>,
  description: string,
  extras?: Extras,
): SettingDefinition<readonly string[]> {
  return { type: "list", fallback, description, parse: words, ...extras };
}

/** Written as `key=value key=value`. */
export function map(description: string, extras?: Extras): SettingDefinition<StringMap> {
  const parse = (text: string): StringMap =>
    Object.fromEntries(words(text).flatMap((pair) => (pair.includes("=") ? [pair.split(/=(.*)/s, 2)] : [])));
  return { type: "map", fallback: {}, description, parse, ...extras };
}

export function parseSetting<T>(name: string, definition: SettingDefinition<T>, text: string): T {
  const value = definition.parse(text);
  if (value !== undefined) return value;
  const subject = definition.type === "boolean" ? "Boolean setting" : "setting";
  throw usageError(`${subject} '${name}' has invalid value '${text}'`);
}

/** A whole number with an optional K, M, G or T. */
export function parseSize(text: string): number | undefined {
  const [, digits, unit] = /^(\d+)([KMGT]?)$/i.exec(text) ?? [];
  return digits === undefined
    ? undefined
    : Number(digits) * 1024 ** (unit ? "KMGT".indexOf(unit.toUpperCase()) + 1 : 0);
}

function words(text: string): string[] {
  return text.split(/[ \t\r\n]+/).filter(Boolean);
}
