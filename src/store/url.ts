import { resolve } from "node:path";
import { usageError } from "../base/errors.ts";
import type { Events } from "../base/events.ts";
import { parseSetting, type SettingDefinition } from "../base/settings/definition.ts";
import { percentDecode, percentEncode } from "../formats/percent-encoding.ts";

/** `<scheme>://<location>?<parameters>`. The short forms become `auto`, `local` and `unix` URLs. */
export interface StoreUrl {
  readonly scheme: string;
  /** The host and path, still percent-encoded. */
  readonly location: string;
  readonly parameters: Readonly<Record<string, string>>;
}

const SHORT_FORMS = new Map([
  ["", "auto"],
  ["auto", "auto"],
  ["local", "local"],
  ["daemon", "unix"],
]);

export function parseStoreUrl(text: string, cwd: string): StoreUrl {
  const [base = "", query = ""] = text.split(/\?(.*)/s);
  const pairs = query.split("&").flatMap((pair) => (pair.includes("=") ? [pair.split(/=(.*)/s, 2)] : []));
  const parameters = Object.fromEntries(pairs.map((pair) => pair.map(percentDecode)));

  const short = SHORT_FORMS.get(base);
  if (short) return { scheme: short, location: "", parameters };
  const [, scheme, location = ""] = /^([a-z][a-z0-9+.-]*):(?:\/\/)?(.*)$/is.exec(base) ?? [];
  if (scheme) return { scheme, location, parameters };
  if (base.includes("/")) return storeUnder(resolve(cwd, base), parameters);
  throw usageError(`Cannot parse Nix store '${text}'`, { hint: `To mean a folder, write './${base}'.` });
}

export function printStoreUrl({ scheme, location, parameters }: StoreUrl): string {
  const pairs = Object.entries(parameters).map((pair) => pair.map((text) => percentEncode(text, "/:@?")).join("="));
  const query = pairs.length > 0 ? `?${pairs.sort().join("&")}` : "";
  const short = location === "" && [...SHORT_FORMS].findLast(([, long]) => long === scheme)?.[0];
  return (short || `${scheme}://${location}`) + query;
}

export type ParameterValues<Table> = {
  readonly [Name in keyof Table]: Table[Name] extends SettingDefinition<infer T> ? T : never;
};

/** The values of the parameters that `table` defines. Warns about any other. */
export function readParameters<Table extends Record<string, SettingDefinition<unknown>>>(
  events: Events,
  { parameters }: StoreUrl,
  table: Table,
): ParameterValues<Table> {
  for (const name of Object.keys(parameters)) {
    const definition = Object.hasOwn(table, name) ? table[name] : undefined;
    if (!definition) events.warnOnce(`unknown setting '${name}'`);
    else if (definition.ignored) events.warnOnce(`the store parameter '${name}' has no effect: ${definition.ignored}`);
  }
  const values = Object.entries(table).map(([name, definition]) => {
    const text = parameters[name];
    if (text !== undefined) return [name, parseSetting(name, definition, text)];
    return [name, typeof definition.fallback === "function" ? definition.fallback() : definition.fallback];
  });
  return Object.fromEntries(values);
}

/** The local store under a folder. */
export function storeUnder(root: string, parameters: StoreUrl["parameters"]): StoreUrl {
  return { scheme: "local", location: percentEncode(root, "/:@"), parameters };
}
