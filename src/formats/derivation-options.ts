import { toText } from "../base/bytes.ts";
import { formatError } from "../base/errors.ts";
import { type Derivation, derivationKind } from "./derivation.ts";
import { type ExactJson, ExactNumber } from "./exact-json.ts";
import { isJsonObject, type StructuredAttrs, structuredAttrsOf } from "./structured-attrs.ts";

/** Limits on one output. Each reference is a store path or the name of an output. */
export interface OutputChecks {
  readonly allowedReferences?: readonly string[] | undefined;
  readonly allowedRequisites?: readonly string[] | undefined;
  readonly disallowedReferences?: readonly string[] | undefined;
  readonly disallowedRequisites?: readonly string[] | undefined;
  readonly maxSize?: number | undefined;
  readonly maxClosureSize?: number | undefined;
  /** Whether the output counts among its own requisites. */
  readonly requiresItself: boolean;
}

/** The attributes of a derivation that say how to build it, rather than what to run. */
export interface DerivationOptions {
  readonly structuredAttrs: StructuredAttrs | undefined;
  readonly outputChecks: ReadonlyMap<string, OutputChecks>;
  /** The outputs that are not scanned for references. */
  readonly discardReferences: readonly string[];
  readonly passAsFile: readonly string[];
  /** By file or attribute name, the paths whose closure is described to the builder. */
  readonly exportReferencesGraph: ReadonlyMap<string, readonly string[]>;
  readonly noChroot: boolean;
  readonly impureHostDeps: readonly string[];
  readonly impureEnvVars: readonly string[];
  /** Includes those that its kind implies. */
  readonly requiredSystemFeatures: readonly string[];
  readonly preferLocalBuild: boolean;
  readonly allowSubstitutes: boolean;
  /** About attributes that have no effect. */
  readonly warnings: readonly string[];
}

/** Reads attributes, wherever they are kept. */
interface Attributes {
  flag(name: string): boolean | undefined;
  list(name: string): string[] | undefined;
}

type StyleOptions = Pick<
  DerivationOptions,
  "outputChecks" | "discardReferences" | "passAsFile" | "exportReferencesGraph" | "warnings"
>;

const REFERENCE_CHECKS = ["allowedReferences", "allowedRequisites", "disallowedReferences", "disallowedRequisites"];
const GRAPH_FILE_NAME = /^[A-Za-z_][A-Za-z0-9_.-]*$/;

export function derivationOptions(derivation: Derivation): DerivationOptions {
  const structuredAttrs = structuredAttrsOf(derivation);
  const attributes = structuredAttrs ? jsonAttributes(structuredAttrs) : variableAttributes(derivation);
  const kind = derivationKind(derivation);
  const implied = kind === "input-addressed" || kind === "fixed" ? [] : ["ca-derivations"];
  return {
    structuredAttrs,
    ...(structuredAttrs ? structuredOptions(structuredAttrs) : plainOptions(derivation, attributes)),
    noChroot: attributes.flag("__noChroot") ?? false,
    impureHostDeps: attributes.list("__impureHostDeps") ?? [],
    impureEnvVars: attributes.list("impureEnvVars") ?? [],
    requiredSystemFeatures: [...new Set([...(attributes.list("requiredSystemFeatures") ?? []), ...implied])].sort(),
    preferLocalBuild: attributes.flag("preferLocalBuild") ?? false,
    allowSubstitutes: attributes.flag("allowSubstitutes") ?? true,
  };
}

function plainOptions(derivation: Derivation, attributes: Attributes): StyleOptions {
  const checks = { ...referenceChecks(attributes), requiresItself: false };
  const graph = attributes.list("exportReferencesGraph") ?? [];
  if (graph.length % 2 !== 0)
    throw formatError(`odd number of tokens in 'exportReferencesGraph': '${graph.join(" ")}'`);
  const exportReferencesGraph = new Map<string, string[]>();
  for (let at = 0; at < graph.length; at += 2) {
    const file = graph[at]!;
    if (!GRAPH_FILE_NAME.test(file)) throw formatError(`invalid file name '${file}' in 'exportReferencesGraph'`);
    exportReferencesGraph.set(file, [graph[at + 1]!]);
  }
  return {
    outputChecks: new Map([...derivation.outputs.keys()].map((output) => [output, checks])),
    discardReferences: [],
    passAsFile: attributes.list("passAsFile") ?? [],
    exportReferencesGraph,
    warnings: [],
  };
}

function structuredOptions(attrs: StructuredAttrs): StyleOptions {
  const warnings = [...REFERENCE_CHECKS, "maxSize", "maxClosureSize"]
    .filter((name) => name in attrs)
    .map(
      (name) =>
        `'structuredAttrs' disables the effect of the top-level attribute '${name}'; use 'outputChecks' instead`,
    );
  const { exportReferencesGraph: graphs = {} } = attrs;
  if (!isJsonObject(graphs))
    warnings.push("'exportReferencesGraph' in structured attrs is not a JSON object, ignoring");
  const checks = objectAt(attrs, "outputChecks");
  const discard = objectAt(attrs, "unsafeDiscardReferences");
  return {
    outputChecks: new Map(Object.keys(checks).map((output) => [output, structuredChecks(objectAt(checks, output))])),
    discardReferences: Object.keys(discard).filter(jsonAttributes(discard).flag),
    passAsFile: [],
    exportReferencesGraph: new Map(
      Object.entries(isJsonObject(graphs) ? graphs : {}).map(([name, paths]) => [name, graphPaths(paths)]),
    ),
    warnings,
  };
}

function structuredChecks(checks: StructuredAttrs): OutputChecks {
  const size = (name: string): number | undefined => {
    const value = checks[name];
    if (value instanceof ExactNumber) return Number(value.text);
    return value === undefined || typeof value === "number" ? value : wrongType(name, "a number");
  };
  return {
    ...referenceChecks(jsonAttributes(checks)),
    maxSize: size("maxSize"),
    maxClosureSize: size("maxClosureSize"),
    requiresItself: true,
  };
}

function referenceChecks(attributes: Attributes): Partial<OutputChecks> {
  return Object.fromEntries(REFERENCE_CHECKS.map((name) => [name, attributes.list(name)]));
}

function graphPaths(value: ExactJson | undefined): string[] {
  if (typeof value === "string") return [value];
  if (Array.isArray(value)) return value.flatMap(graphPaths);
  throw formatError("'exportReferencesGraph' value is not an array or a string");
}

function variableAttributes({ env }: Derivation): Attributes {
  return {
    flag: (name) => (env.has(name) ? env.get(name) === "1" : undefined),
    list: (name) => (env.has(name) ? (toText(env.get(name)!).match(/[^ \t\r\n]+/g) ?? []) : undefined),
  };
}

function jsonAttributes(attrs: StructuredAttrs): Attributes {
  return {
    flag: (name) => {
      const value = attrs[name];
      return value === undefined || typeof value === "boolean" ? value : wrongType(name, "a Boolean");
    },
    list: (name) => {
      const value = attrs[name];
      if (value === undefined) return undefined;
      const isList = Array.isArray(value) && value.every((item) => typeof item === "string");
      return isList ? value : wrongType(name, "a list of strings");
    },
  };
}

function objectAt(attrs: StructuredAttrs, name: string): StructuredAttrs {
  const { [name]: value = {} } = attrs;
  return isJsonObject(value) ? value : wrongType(name, "an attribute set");
}

function wrongType(name: string, expected: string): never {
  throw formatError(`the attribute '${name}' must be ${expected}`);
}
