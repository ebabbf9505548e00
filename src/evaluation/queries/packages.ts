import { type Bytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { parseStorePath, type StorePath } from "../../formats/store-path.ts";
import { parsePackageName } from "../../formats/version.ts";
import { Attrs } from "../../language/attrs.ts";
import { coerceToString, isDerivation, NOT_COPYING, OUT_PATH } from "../../language/coerce.ts";
import { callDepthError, traced } from "../../language/errors.ts";
import { expectAttribute, expectAttrs, expectBool, expectList, expectText } from "../../language/expect.ts";
import { formatGeneral } from "../../language/print/numbers.ts";
import { type ContextElement, contextOf, textOf } from "../../language/strings.ts";
import { keyOf } from "../../language/symbols.ts";
import { Closure, Float, force, isInt, isList, isString, type Lazy, type Value } from "../../language/values.ts";
import type { Arguments } from "../cursor.ts";
import type { Scope } from "../thread/scope.ts";
import { drvPathOf } from "./derivations.ts";
import { type FoundDerivation, findDerivations } from "./find-derivations.ts";
import { Tolerance } from "./tolerance.ts";

/** A `meta` attribute that is plain data. Numbers are text, so that they keep their type and size. */
export type Meta =
  | string
  | boolean
  | Meta[]
  | { readonly int: string }
  | { readonly float: string }
  | { readonly members: Readonly<Record<string, Meta>> };

/** What to evaluate of each package, beyond its name. */
export interface Details {
  readonly system?: boolean;
  readonly outputs?: "names" | "paths" | undefined;
  readonly drvPath?: boolean;
  readonly meta?: "all" | readonly string[] | undefined;
}

export interface PackageFacts {
  readonly attributePath: string;
  readonly name: string;
  readonly system?: string | undefined;
  /** The output that the package itself stands for, and whether it was asked for by name. */
  readonly outputName?: string | undefined;
  readonly outputSpecified?: boolean | undefined;
  readonly outputs?: Readonly<Record<string, StorePath | null>> | undefined;
  readonly outPath?: StorePath | undefined;
  readonly drvPath?: StorePath | undefined;
  /** Null where an attribute is not plain data. */
  readonly meta?: Readonly<Record<string, Meta | null>> | undefined;
}

export interface PackageSearch {
  readonly args: Arguments;
  readonly details: Details;
  /** The attribute paths of those that are wanted, if not all are. */
  readonly only?: readonly string[] | undefined;
  /** Whether a package whose details cannot be evaluated is an error, rather than left out. */
  readonly strict?: boolean;
}

export interface ProgramSearch {
  readonly what: string;
  /** The types that it may have, which depend on its place in a flake. */
  readonly types: readonly ("app" | "derivation")[];
}

/** Queries for `nix run`, `nix-shell` and `nix-env`. */
export const packageQueries = {
  program(scope: Scope, value: Value, { what, types }: ProgramSearch): { program: string; context: ContextElement[] } {
    const attrs = expectAttrs(value, `while evaluating '${what}'`);
    const type = textAt(attrs, "type");
    if (!types.some((each) => each === type)) throw new FirnError(`attribute '${what}' should have type '${types[0]}'`);
    const string = coerceToString(scope.evaluator, type === "app" ? expectAttribute(attrs, keyOf("program")) : attrs);
    const file = type === "app" ? "" : `/bin/${mainProgramOf(attrs)}`;
    return { program: toText(textOf(string)) + file, context: contextOf(string) };
  },

  /** Whether it is a function that names this argument. */
  takesArgument(_: Scope, value: Value, name: string): boolean {
    return value instanceof Closure && (value.lambda.pattern?.formals.some(({ key }) => key === keyOf(name)) ?? false);
  },

  packages(scope: Scope, value: Value, { args, details, only, strict = false }: PackageSearch): PackageFacts[] {
    // A fault in the value itself, rather than in one of its members, is an error.
    const root = scope.navigator.autoCall(value, args);
    if (isDerivation(root)) scope.navigator.enter(root, "name" as Bytes);

    const wanted = only && new Set(only);
    const tolerance = new Tolerance();
    // A search for some follows one for all, which has told of the faults on the way.
    const { attempt } = wanted ? new Tolerance() : tolerance;
    const describe = (found: FoundDerivation): PackageFacts => factsOf(scope, found, details);
    const packages = findDerivations(scope, value, args, { attempt })
      .filter(({ attributePath }) => wanted?.has(attributePath.join(".")) ?? true)
      .flatMap((found) => (strict ? describe(found) : (tolerance.attempt(() => describe(found)) ?? [])));
    tolerance.report(scope);
    return packages;
  },
};

function mainProgramOf(derivation: Attrs): string {
  const named = textAt(setAt(derivation, "meta"), "mainProgram") ?? textAt(derivation, "pname");
  return named ?? parsePackageName(textAt(derivation, "name") ?? "").name;
}

function factsOf(scope: Scope, { attributePath, attrs }: FoundDerivation, details: Details): PackageFacts {
  const name = textAt(attrs, "name");
  if (name === undefined) throw new FirnError("derivation name missing");
  try {
    return {
      attributePath: attributePath.join("."),
      name,
      system: details.system ? (textAt(attrs, "system") ?? "unknown") : undefined,
      ...(details.outputs && outputsOf(scope, attrs, details.outputs === "paths")),
      drvPath: details.drvPath && attrs.has("drvPath") ? drvPathOf(scope, attrs) : undefined,
      meta: details.meta && metaOf(scope, setAt(attrs, "meta"), details.meta),
    };
  } catch (error) {
    throw traced(error, `while querying the derivation named '${name}'`);
  }
}

function outputsOf(scope: Scope, derivation: Attrs, withPaths: boolean): Partial<PackageFacts> {
  const pathOf = (attrs: Attrs): StorePath => {
    const path = textOf(coerceToString(scope.evaluator, expectAttribute(attrs, OUT_PATH), NOT_COPYING));
    return parseStorePath(scope.storeDir, path);
  };
  const listed = derivation.get("outputs");
  const names = listed ? expectList(listed).map((name) => expectText(name)) : ["out"];
  const outputs = names.flatMap((name) => {
    if (!withPaths) return [[name, null]];
    const output = listed ? setAt(derivation, name) : derivation;
    return output.has("outPath") ? [[name, pathOf(output)]] : [];
  });
  return {
    outputName: textAt(derivation, "outputName") ?? "",
    outputSpecified: expectBool(derivation.get("outputSpecified") ?? false),
    outputs: Object.fromEntries(outputs),
    outPath: withPaths ? pathOf(derivation) : undefined,
  };
}

function metaOf(scope: Scope, meta: Attrs, wanted: "all" | readonly string[]): Record<string, Meta | null> {
  const depth = scope.settings.get("max-call-depth");
  const entries = meta.entries().filter(([name]) => wanted === "all" || wanted.includes(name));
  return Object.fromEntries(entries.map(([name, value]) => [toText(name), plainData(value, depth)]));
}

function plainData(lazy: Lazy, depth: number): Meta | null {
  if (depth === 0) throw callDepthError();
  const value = force(lazy);
  if (typeof value === "boolean") return value;
  if (isString(value)) return toText(textOf(value));
  if (isInt(value)) return { int: String(value) };
  if (value instanceof Float) return { float: formatGeneral(value.value) };
  if (!isList(value) && !(value instanceof Attrs && !value.has("outPath"))) return null;
  const members: [string, Meta][] = [];
  for (const [key, each] of value.entries()) {
    const member = plainData(each, depth - 1);
    if (member === null) return null;
    members.push([toText(String(key) as Bytes), member]);
  }
  return isList(value) ? members.map(([, member]) => member) : { members: Object.fromEntries(members) };
}

function textAt(attrs: Attrs, name: string): string | undefined {
  const value = attrs.get(name);
  return value === undefined ? undefined : toText(expectText(value, `while evaluating the '${name}' attribute`));
}

function setAt(attrs: Attrs, name: string): Attrs {
  return expectAttrs(attrs.get(name) ?? Attrs.EMPTY, `while evaluating the '${name}' attribute of a derivation`);
}
