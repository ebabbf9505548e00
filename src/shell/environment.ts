import * as t from "typanion";
import { decodeText } from "../base/bytes.ts";
import { formatError } from "../base/errors.ts";
import { isTable } from "../formats/json-table.ts";

export type ShellVariable =
  | { readonly type: "exported" | "var"; readonly value: string }
  | { readonly type: "array"; readonly value: readonly string[] }
  | { readonly type: "associative"; readonly value: Readonly<Record<string, string>> };

/** What Bash holds once a derivation's standard environment is set up, before the `shellHook` runs. */
export interface ShellEnvironment {
  readonly variables: Readonly<Record<string, ShellVariable>>;
  /** The body of each function, without its braces. */
  readonly bashFunctions: Readonly<Record<string, string>>;
  readonly structuredAttrs?: { readonly ".attrs.json": string; readonly ".attrs.sh": string } | undefined;
  /** The contents of each `passAsFile` file, by the variable that holds its path. */
  readonly passedFiles?: Readonly<Record<string, string>> | undefined;
}

const VARIABLE_NAME = /^[A-Za-z_]\w*$/;
const FUNCTION_NAME = /^[^\s|&;()<>'"`$\\=#][^\s|&;()<>'"`$\\]*$/;

const isVariable = t.isOneOf([
  t.isObject({ type: t.isEnum(["exported", "var"] as const), value: t.isString() }),
  t.isObject({ type: t.isLiteral("array"), value: t.isArray(t.isString()) }),
  t.isObject({ type: t.isLiteral("associative"), value: isTable(t.isString()) }),
  // Nix records integers and read-only variables like this.
  t.isObject({ type: t.isLiteral("unknown") }),
]);

const isEnvironment = t.isPartial({
  variables: isTable(isVariable, VARIABLE_NAME),
  bashFunctions: isTable(t.isString(), FUNCTION_NAME),
  structuredAttrs: t.isOptional(t.isObject({ ".attrs.json": t.isString(), ".attrs.sh": t.isString() })),
  passedFiles: t.isOptional(isTable(t.isString(), VARIABLE_NAME)),
});

/** Reads the file in which Firn or Nix recorded an environment. */
export function parseEnvironment(data: Buffer, path: string): ShellEnvironment {
  const text = decodeText(data);
  const json: unknown = t.isJSON()(text) && JSON.parse(text);
  if (!isEnvironment(json)) throw formatError(`'${path}' does not hold a recorded build environment`);
  const known = Object.entries(json.variables).filter(
    (entry): entry is [string, ShellVariable & t.InferType<typeof isVariable>] => entry[1].type !== "unknown",
  );
  const { bashFunctions, structuredAttrs, passedFiles = {} } = json;
  return {
    variables: Object.fromEntries(known),
    bashFunctions,
    ...(structuredAttrs && { structuredAttrs }),
    ...(Object.keys(passedFiles).length > 0 && { passedFiles }),
  };
}

export function stringVariable({ variables }: ShellEnvironment, name: string): string | undefined {
  const value = variables[name]?.value;
  return typeof value === "string" ? value : undefined;
}

/** The path of each output, by its name. */
export function outputsOf(environment: ShellEnvironment): Map<string, string> {
  const outputs = environment.variables.outputs;
  if (outputs?.type === "associative") return new Map(Object.entries(outputs.value));
  const names = outputs?.type === "array" ? outputs.value : (outputs?.value.match(/\S+/g) ?? ["out"]);
  return new Map(
    names.flatMap((name) => {
      const path = stringVariable(environment, name);
      return path ? [[name, path] as const] : [];
    }),
  );
}
