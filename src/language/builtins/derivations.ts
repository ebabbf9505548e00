import type { Bytes } from "../../base/bytes.ts";
import {
  type Derivation,
  outputPlaceholder,
  staticOutputPaths,
  upstreamPlaceholder,
} from "../../formats/derivation.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { Attrs } from "../attrs.ts";
import { evalError } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectAttribute, expectAttrs, expectList, expectPlainText, expectString } from "../expect.ts";
import { instantiate } from "../instantiate.ts";
import { type ContextElement, ContextString, contextOf, type NixString, textOf } from "../strings.ts";
import { type Key, keyOf } from "../symbols.ts";
import { type Body, force, type Lazy, type List, lazily, Thunk, type Value } from "../values.ts";
import { type BuiltinTable, builtin, GLOBAL } from "./define.ts";

const DRV_PATH = keyOf("drvPath");
const OUTPUTS = keyOf("outputs");
const ONLY_OUT: List = ["out" as Bytes];
const OUT_PATH_AND_NAME = ["outPath", "outputName"].map(keyOf);
const SHARED = ["all", "drvPath", "type", "drvAttrs"].map(keyOf);

export const derivationBuiltins: BuiltinTable = {
  derivation: builtin(
    ["attrs"],
    "Describes a build by its `name`, `system`, `builder`, `args` and `outputs`; other attributes become its environment. Gives `attrs` with `drvPath`, `outPath` and one attribute for each output.",
    (ev, lazy) => {
      const attrs = expectAttrs(lazy);
      const paths = lazily(() => derivationStrict(ev, attrs));
      const outputs = attrs.lookup(OUTPUTS);
      return withOutputs(attrs, lazy, outputs === undefined ? ONLY_OUT : expectList(outputs), paths);
    },
    GLOBAL,
  ),

  derivationStrict: builtin(
    ["attrs"],
    "Like `derivation`, but writes the `.drv` file at once, and gives only `drvPath` and the path of each output.",
    (ev, attrs) => derivationStrict(ev, expectAttrs(attrs)),
    GLOBAL,
  ),

  outputOf: builtin(
    ["drvPath", "output"],
    "The path of one output of a `.drv` file, or its placeholder. `drvPath` must depend on that file alone, as after `unsafeDiscardOutputDependency`.",
    (ev, drvPath, output) => outputOf(ev, expectString(drvPath), expectPlainText(output)),
    { feature: "dynamic-derivations" },
  ),

  placeholder: builtin(
    ["output"],
    "A string that becomes the path of one of the derivation's own outputs when it is built.",
    (_, output) => outputPlaceholder(expectPlainText(output)),
    GLOBAL,
  ),
};

/** The value of a `.drv` file. */
export function importDerivation(ev: Evaluator, drvPath: StorePath, derivation: Derivation): Value {
  const outputs = [...derivation.outputs.keys()].sort() as Bytes[];
  const attrs = Attrs.of({ name: derivation.env.get("name") ?? ("" as Bytes) });
  return withOutputs(attrs, undefined, outputs, pathsOf(ev, drvPath, derivation));
}

function outputOf(ev: Evaluator, reference: NixString, output: Bytes): Value {
  const element = soleElementOf(reference);
  if (element.kind === "output")
    throw evalError("dynamic derivations are not supported: this .drv file is itself an output");
  return outputString(ev, element.path, output);
}

/** The one path or output that a string stands for. */
export function soleElementOf(string: NixString): Exclude<ContextElement, { kind: "derivation" }> {
  const text = textOf(string);
  const [element, ...others] = contextOf(string);
  if (!element || others.length > 0) {
    const count = element ? others.length + 1 : 0;
    throw evalError(`string '${text}' has ${count} entries in its context. It should only have exactly one entry`);
  }
  if (element.kind === "derivation") {
    throw evalError(
      `string '${text}' has a context which refers to a complete source and binary closure. This is not supported at this time`,
      {
        hint: "Use the derivation itself for its outputs, or 'builtins.unsafeDiscardOutputDependency' for the .drv file.",
      },
    );
  }
  return element;
}

/** What an output of a derivation is as a string. */
export function outputString(ev: Evaluator, drvPath: StorePath, output: string): ContextString {
  const derivation = ev.host.readDerivation(drvPath);
  if (!derivation) throw evalError(`path '${drvPath}' is not a valid derivation`);
  if (!derivation.outputs.has(output)) throw evalError(`derivation '${drvPath}' does not have output '${output}'`);
  return pathsOf(ev, drvPath, derivation).get(output) as ContextString;
}

function derivationStrict(ev: Evaluator, attrs: Attrs): Attrs {
  const { drvPath, derivation } = instantiate(ev, attrs);
  return pathsOf(ev, drvPath, derivation);
}

function pathsOf(ev: Evaluator, drvPath: StorePath, derivation: Derivation): Attrs {
  const keys = [DRV_PATH];
  const values = [new ContextString(drvPath as string as Bytes, { kind: "derivation", path: drvPath })];
  for (const [output, path] of staticOutputPaths(ev.host.storeDir, derivation)) {
    const text: string = path ?? upstreamPlaceholder(drvPath, output);
    keys.push(keyOf(output));
    values.push(new ContextString(text as Bytes, { kind: "output", path: drvPath, output }));
  }
  return Attrs.unsorted(keys, values);
}

/**
 * Each output is the same set, but for `outPath` and `outputName`, and has all outputs as attributes.
 * Gives the first.
 */
function withOutputs(attrs: Attrs, drvAttrs: Lazy | undefined, names: List, paths: Lazy): Value {
  if (names.length === 0) throw evalError("derivation cannot have an empty set of outputs");
  const keys = names.map((name) => keyOf(expectPlainText(name)));
  const pathAt = (key: Key): Lazy => new Thunk(SELECT, key, paths);
  const output = (index: number): Value =>
    shared.update(Attrs.unsorted(OUT_PATH_AND_NAME, [pathAt(keys[index]!), names[index]!]));
  const all = keys.map((_, index) => lazily(() => output(index)));
  const values: Lazy[] = [all, pathAt(DRV_PATH), "derivation" as Bytes];
  if (drvAttrs !== undefined) values.push(drvAttrs);
  const shared = attrs.update(Attrs.unsorted(SHARED.slice(0, values.length).concat(keys), values.concat(all)));
  return force(all[0]!);
}

const SELECT: Body<Lazy> = { run: (set, key: Key) => force(expectAttribute(expectAttrs(set), key)) };
