import { type Bytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { built, type DerivedPath, type OutputsSpec, opaque } from "../../formats/derived-path.ts";
import { isDerivationPath, parseStorePath, type StorePath } from "../../formats/store-path.ts";
import { Attrs } from "../../language/attrs.ts";
import { outputString, soleElementOf } from "../../language/builtins/derivations.ts";
import { isDerivation, revealedName } from "../../language/coerce.ts";
import { expectBool, expectList, expectPlainText, expectText } from "../../language/expect.ts";
import { printValue } from "../../language/print/value.ts";
import { type NixString, textOf } from "../../language/strings.ts";
import { describeType, isString, NixPath, type Value } from "../../language/values.ts";
import type { Arguments } from "../cursor.ts";
import type { Scope } from "../thread/scope.ts";
import { findDerivations } from "./find-derivations.ts";

export type Buildable =
  | { readonly from: "flake"; readonly attributePath: string; readonly outputs: OutputsSpec | undefined }
  | { readonly from: "expression"; readonly args: Arguments; readonly outputs: OutputsSpec | undefined };

/** One output of a derivation, as the classic commands select it. */
export interface SelectedOutput {
  readonly drvPath: StorePath;
  readonly output: string;
}

const BRIEFLY = { maxDepth: 10, maxAttrs: 10, maxListItems: 10, maxStringLength: 1024 };

/** Queries that turn values into things to build. */
export const derivationQueries = {
  /** What an installable's value stands for. */
  derivedPaths(scope: Scope, value: Value, buildable: Buildable): DerivedPath[] {
    if (value instanceof NixPath) return [opaque(copyPath(scope, value))];
    if (isString(value)) return [derivedPathOf(scope, value)];
    if (buildable.from === "expression") return buildAll(scope, value, buildable.args, buildable.outputs);
    if (isDerivation(value))
      return [built(drvPathOf(scope, value), buildable.outputs ?? defaultOutputs(scope, value, false))];
    const found = `${describeType(value)}: ${toText(printValue(scope.evaluator, value, BRIEFLY))}`;
    throw new FirnError(
      `expected flake output attribute '${buildable.attributePath}' to be a derivation or path but found ${found}`,
    );
  },

  /** What `nix-build` builds for a value. */
  selectedOutputs(scope: Scope, value: Value, args: Arguments): SelectedOutput[] {
    return findDerivations(scope, value, args).map(({ attrs }) => {
      const drvPath = drvPathOf(scope, attrs);
      const output = outputNameOf(scope, attrs);
      if (output) return { drvPath, output };
      throw new FirnError(`derivation '${drvPath}' lacks an 'outputName' attribute`);
    });
  },

  /** Null unless it is a derivation with a `meta.priority`. */
  priority(scope: Scope, value: Value): number | null {
    const priority = isDerivation(value) ? metaOf(scope, value, "priority") : undefined;
    return typeof priority === "number" ? priority : null;
  },
};

export function drvPathOf(scope: Scope, derivation: Attrs): StorePath {
  const value = scope.navigator.enter(derivation, "drvPath" as Bytes);
  if (value === undefined) throw new FirnError("derivation does not contain a 'drvPath' attribute");
  const text =
    value instanceof NixPath ? value.path : expectText(value, "while evaluating the 'drvPath' of a derivation");
  const path = parseStorePath(scope.storeDir, text);
  if (isDerivationPath(path)) return path;
  throw new FirnError(`store path '${path}' is not a valid derivation path`);
}

function outputNameOf(scope: Scope, derivation: Attrs): string | undefined {
  const name = scope.navigator.enter(derivation, "outputName" as Bytes);
  return name === undefined ? undefined : expectPlainText(name, "while evaluating the output name of a derivation");
}

function metaOf({ navigator }: Scope, derivation: Attrs, name: string): Value | undefined {
  const meta = navigator.enter(derivation, "meta" as Bytes);
  return meta instanceof Attrs ? navigator.enter(meta, name as Bytes) : undefined;
}

/** The output that was selected by name, or else `meta.outputsToInstall`, or else `out` or every output. */
function defaultOutputs(scope: Scope, derivation: Attrs, orEvery: boolean): string[] {
  const specified = derivation.get("outputSpecified");
  if (specified !== undefined && expectBool(specified)) return [outputNameOf(scope, derivation) ?? "out"];
  const listed =
    metaOf(scope, derivation, "outputsToInstall") ?? (orEvery ? derivation.get("outputs") : undefined) ?? [];
  const doing = "while evaluating the outputs of a derivation";
  const names = expectList(listed, doing).map((name) => expectPlainText(name, doing));
  return names.length > 0 ? names : ["out"];
}

/** Outputs of one derivation are joined, so that `openssl.all` is one path. */
function buildAll(scope: Scope, value: Value, args: Arguments, outputs: OutputsSpec | undefined): DerivedPath[] {
  const wanted = new Map<StorePath, string[]>();
  for (const { attrs } of findDerivations(scope, value, args)) {
    const drvPath = drvPathOf(scope, attrs);
    wanted.set(drvPath, [...(wanted.get(drvPath) ?? []), ...(outputs ? [] : defaultOutputs(scope, attrs, true))]);
  }
  return [...wanted.keys()].sort().map((drvPath) => built(drvPath, outputs ?? wanted.get(drvPath)));
}

function copyPath({ evaluator, store }: Scope, { path }: NixPath): StorePath {
  return store.copyToStore({ path, name: revealedName(evaluator, path), method: "nar", followLink: false });
}

/** A string can be built if it is exactly the one path in its context. */
function derivedPathOf(scope: Scope, string: NixString): DerivedPath {
  const text = toText(textOf(string));
  const element = soleElementOf(string);
  const expected =
    element.kind === "path" ? element.path : outputString(scope.evaluator, element.path, element.output).text;
  if (text !== expected) throw new FirnError(`path string '${text}' has context with the different path '${expected}'`);
  return element.kind === "path" ? opaque(element.path) : built(element.path, [element.output]);
}
