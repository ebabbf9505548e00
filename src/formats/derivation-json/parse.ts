import * as t from "typanion";
import { type Bytes, toBytes } from "../../base/bytes.ts";
import { type FirnError, formatError, isFirnError } from "../../base/errors.ts";
import { type ContentScheme, parseContentMethod, parseScheme } from "../content-address.ts";
import {
  type Derivation,
  type DerivationOutput,
  derivationKind,
  derivationName,
  outputPathName,
  STRUCTURED_ATTRS,
  staticOutputPath,
} from "../derivation.ts";
import { type ExactJson, printExactJson } from "../exact-json.ts";
import { algorithmOf, parseHash } from "../hash.ts";
import { isTable, member } from "../json-table.ts";
import {
  isDerivationPath,
  nameOf,
  nameProblem,
  parseStorePath,
  type StorePath,
  storePathFromBaseName,
} from "../store-path.ts";

/** A derivation as JSON gave it. Outputs whose path was left out are deferred. */
export interface DerivationEntry {
  readonly derivation: Derivation;
  /** The path that it was filed under, in the whole output of `show`. */
  readonly claimedPath?: StorePath;
  /** Where it is in the document. */
  readonly at: string;
  /** The names of its input fields, which differ between versions. */
  readonly fields: { readonly srcs: string; readonly drvs: string };
}

const optional = <T>(schema: t.StrictValidator<unknown, T>): t.StrictValidator<unknown, T | null | undefined> =>
  t.isOptional(t.isNullable(schema));
const strings = t.isArray(t.isString());
const anyObject = isTable(t.isUnknown());

const isOutput = t.isObject({
  path: optional(t.isString()),
  method: optional(t.isEnum(["flat", "nar", "text", "git"])),
  hashAlgo: optional(t.isString()),
  hash: optional(t.isString()),
  impure: optional(t.isBoolean()),
});
const isWanted = t.isObject({ outputs: strings, dynamicOutputs: optional(anyObject) });
const isRecipe = t.isPartial({
  version: t.isOptional(t.isEnum([1, 2, 3, 4])),
  name: t.isOptional(t.isString()),
  outputs: isTable(isOutput),
  system: t.isString(),
  builder: t.isString(),
  args: strings,
  env: isTable(t.isString()),
  structuredAttrs: optional(anyObject),
});
const isFlatInputs = t.isPartial({ inputSrcs: strings, inputDrvs: anyObject });
const isNestedInputs = t.isPartial({ inputs: t.isObject({ srcs: strings, drvs: anyObject }) });
const isWrapper = t.isPartial({ version: t.isLiteral(4), derivations: anyObject });

/** Reads one derivation, or the whole output of `show`, in any of the four versions. */
export function derivationsFromJson(storeDir: string, json: unknown): DerivationEntry[] {
  const document = check(json, anyObject, "");
  const keys = Object.keys(document);
  const wrapped = keys.includes("derivations");
  if (!wrapped && !keys.some((key) => key.endsWith(".drv"))) return [readEntry(storeDir, document, "")];
  return Object.entries(wrapped ? check(document, isWrapper, "").derivations : document).map(([key, entry]) => {
    const at = member(wrapped ? ".derivations" : "", key);
    const claimedPath = inField(at, () => readDrvPath(storeDir, key));
    return { ...readEntry(storeDir, entry, at, derivationName(claimedPath)), claimedPath };
  });
}

function readEntry(storeDir: string, json: unknown, at: string, nameInKey?: string): DerivationEntry {
  const recipe = check(json, isRecipe, at);
  const nested = recipe.version === 4 || (recipe.version === undefined && "inputs" in recipe);
  const fields = nested ? { srcs: ".inputs.srcs", drvs: ".inputs.drvs" } : { srcs: ".inputSrcs", drvs: ".inputDrvs" };
  const { srcs, drvs } = readInputs(json, nested, at);
  const name = inField(`${at}.name`, () => checkName(recipe.name ?? nameInKey ?? inferName(storeDir, recipe)));
  const text = (field: string, value: string): Bytes => inField(at + field, () => readText(value));

  const env = new Map<string, Bytes>();
  for (const [key, value] of Object.entries(recipe.env)) env.set(text(".env", key), text(member(".env", key), value));
  if (recipe.structuredAttrs) {
    if (env.has(STRUCTURED_ATTRS)) throw fieldError(`${at}.env.__json`, "expected none beside 'structuredAttrs'");
    env.set(STRUCTURED_ATTRS, toBytes(printExactJson(recipe.structuredAttrs as ExactJson)));
  }
  const outputs = Object.entries(recipe.outputs).map(([key, output]) => {
    const field = member(`${at}.outputs`, key);
    return [
      key,
      readOutput(
        storeDir,
        outputPathName(
          name,
          inField(field, () => checkName(key)),
        ),
        output,
        field,
      ),
    ] as const;
  });
  const inputDrvs = Object.entries(drvs).map(([key, wanted]) => {
    const field = member(at + fields.drvs, key);
    return [inField(field, () => readDrvPath(storeDir, key)), readWanted(wanted, field)] as const;
  });
  const inputSrcs = srcs.map((path, index) => inField(`${at}${fields.srcs}[${index}]`, () => readPath(storeDir, path)));
  const derivation = {
    name,
    outputs: new Map(outputs),
    inputDrvs: new Map(inputDrvs),
    inputSrcs: [...new Set(inputSrcs)],
    system: text(".system", recipe.system),
    builder: text(".builder", recipe.builder),
    args: recipe.args.map((arg, index) => text(`.args[${index}]`, arg)),
    env,
  };
  // Some paths may be given and others left out.
  const kinds = outputs.map(([key, each]) => [key, each.kind === "input-addressed" ? DEFERRED : each] as const);
  inField(`${at}.outputs`, () => derivationKind({ ...derivation, outputs: new Map(kinds) }));
  return { derivation, at, fields };
}

const DEFERRED: DerivationOutput = { kind: "deferred" };

function readInputs(json: unknown, nested: boolean, at: string): { srcs: string[]; drvs: Record<string, unknown> } {
  if (nested) return check(json, isNestedInputs, at).inputs;
  const { inputSrcs, inputDrvs } = check(json, isFlatInputs, at);
  return { srcs: inputSrcs, drvs: inputDrvs };
}

/** Version 1 has no `name`. */
function inferName(storeDir: string, { version, env, outputs }: t.InferType<typeof isRecipe>): string {
  const [output, { path } = {}] = Object.entries(outputs)[0] ?? [];
  if ((version ?? 1) === 1) {
    if (env.name !== undefined) return env.name;
    const structured: unknown = env[STRUCTURED_ATTRS] && tryParse(env[STRUCTURED_ATTRS]);
    if (t.isPartial({ name: t.isString() })(structured)) return structured.name;
    if (path) return nameOf(readPath(storeDir, path)).slice(0, output === "out" ? undefined : -`-${output}`.length);
  }
  throw formatError("expected a string (got undefined)");
}

function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function readOutput(
  storeDir: string,
  pathName: string,
  json: t.InferType<typeof isOutput>,
  at: string,
): DerivationOutput {
  const path = json.path ? inField(`${at}.path`, () => readPath(storeDir, json.path!)) : undefined;
  if (!json.method && !json.hashAlgo && !json.hash && !json.impure)
    return path ? { kind: "input-addressed", path } : DEFERRED;
  const scheme = json.hashAlgo ? inField(`${at}.hashAlgo`, () => readScheme(json.hashAlgo!, json.method)) : undefined;
  if (!json.hash) {
    if (!scheme) throw fieldError(`${at}.hashAlgo`, "expected a hash algorithm, as there is no 'hash'");
    if (path) throw fieldError(`${at}.path`, "expected none, as the output's content decides its path");
    return { kind: json.impure ? "impure" : "floating", ...scheme };
  }
  if (json.impure) throw fieldError(`${at}.hash`, "expected none in an impure output");
  const hash = inField(`${at}.hash`, () => parseHash(json.hash!, scheme?.algorithm));
  const { method } = scheme ?? readScheme(algorithmOf(hash), json.method);
  const output = { kind: "fixed", address: { method, hash } } as const;
  const expected = inField(at, () => staticOutputPath(storeDir, pathName, output));
  if (path && path !== expected) {
    throw fieldError(`${at}.path`, `derivation has incorrect output '${path}', should be '${expected}'`);
  }
  return output;
}

function readScheme(hashAlgo: string, method: string | null | undefined): ContentScheme {
  const scheme = parseScheme(hashAlgo);
  if (method && hashAlgo.includes(":")) throw formatError(`expected '${scheme.algorithm}', as 'method' is given`);
  return method ? { ...scheme, method: parseContentMethod(method) } : scheme;
}

function readWanted(json: unknown, at: string): string[] {
  const wanted = Array.isArray(json)
    ? { outputs: check(json, strings, at), dynamicOutputs: {} }
    : check(json, isWanted, at);
  if (Object.keys(wanted.dynamicOutputs ?? {}).length > 0) {
    throw fieldError(`${at}.dynamicOutputs`, "expected {}, as dynamic derivations are not supported");
  }
  if (wanted.outputs.length === 0) throw fieldError(at, "expected at least one output name");
  return [...new Set(wanted.outputs)];
}

/** A whole path or a base name, whatever the version. */
function readPath(storeDir: string, path: string): StorePath {
  return path.includes("/") ? parseStorePath(storeDir, path) : storePathFromBaseName(storeDir, path);
}

function readDrvPath(storeDir: string, text: string): StorePath {
  const path = readPath(storeDir, text);
  if (!isDerivationPath(path)) throw formatError("expected the path of a '.drv' file");
  return path;
}

function readText(value: string): Bytes {
  if (value.includes("\0")) throw formatError("expected a string without NUL characters");
  return toBytes(value);
}

function checkName(name: string): string {
  const problem = nameProblem(name);
  if (problem) throw formatError(problem);
  return name;
}

/** `field` is a path as `jq` spells it. */
export function fieldError(field: string, problem: string, hint?: string): FirnError {
  return formatError(`in the derivation JSON at '${field.startsWith(".") ? field : `.${field}`}': ${problem}`, {
    hint,
  });
}

function inField<T>(field: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw isFirnError(error) ? fieldError(field, error.message) : error;
  }
}

function check<T>(json: unknown, schema: t.StrictValidator<unknown, T>, at: string): T {
  const errors: string[] = [];
  if (schema(json, { errors, p: "$" })) return json;
  const [, field = "", first = "", rest = ""] = /^\$(.*?): ([A-Z])(.*)$/s.exec(errors[0] ?? "") ?? [];
  throw fieldError(at + field, first.toLowerCase() + rest);
}
