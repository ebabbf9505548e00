import { type Bytes, toBytes, toText } from "../base/bytes.ts";
import { type ContentMethod, contentAddressedPath } from "../formats/content-address.ts";
import { type Derivation, type DerivationOutput, outputPlaceholder } from "../formats/derivation.ts";
import { type DerivationHash, sealWithOutputPaths } from "../formats/derivation-hash.ts";
import { algorithmOf, isHashAlgorithm } from "../formats/hash.ts";
import { isDerivationPath, nameProblem, type StorePath } from "../formats/store-path.ts";
import type { Attrs } from "./attrs.ts";
import { parseHashOrEmpty } from "./builtins/store.ts";
import { evalError, traced } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { expectAttribute, expectPlainText } from "./expect.ts";
import { Recipe } from "./recipe.ts";
import { forEachElement, type StringContext } from "./strings.ts";
import { keyOf } from "./symbols.ts";

const NAME = keyOf("name");
const METHODS = new Map<string, ContentMethod>([
  ["flat", "flat"],
  ["recursive", "nar"],
  ["nar", "nar"],
  ["text", "text"],
  ["git", "git"],
]);

/** Turns the attributes of a derivation into a `.drv` file, which the host writes. */
export function instantiate(ev: Evaluator, attrs: Attrs): { drvPath: StorePath; derivation: Derivation } {
  const name = expectPlainText(expectAttribute(attrs, NAME), "while evaluating the derivation attribute 'name'");
  try {
    const problem = nameProblem(toText(name));
    if (problem) throw evalError(`invalid derivation name: ${toBytes(problem)}. Please pass a different 'name'.`);
    const { storeDir } = ev.host;
    const inputHashes = (input: StorePath): DerivationHash =>
      ev.derivationHashes.get(input) ?? ev.host.hashDerivation(input);
    const drafted = draft(ev, new Recipe(ev, name, attrs));
    const { sealed, outputs } = sealWithOutputPaths(storeDir, drafted, inputHashes);
    if (!ev.derivationHashes.has(sealed.drvPath)) {
      ev.derivationHashes.set(sealed.drvPath, sealed.hash);
      ev.host.addDerivation(sealed);
    }
    return { drvPath: sealed.drvPath, derivation: { ...drafted, outputs } };
  } catch (error) {
    throw traced(error, `while evaluating derivation '${name}'`, attrs.positionOfKey(NAME));
  }
}

/** All but the paths of input-addressed outputs. */
function draft(ev: Evaluator, recipe: Recipe): Derivation {
  const { name, args, env } = recipe;
  const required = (field: "builder" | "system"): Bytes => {
    const text = recipe.fields.get(field);
    if (!text) throw evalError(`required attribute '${field}' missing`);
    return text;
  };
  const builder = required("builder");
  const system = required("system");
  const output = outputKind(ev, recipe);
  if (name.endsWith(".drv") && (recipe.fields.get("outputHashMode") !== "text" || recipe.outputs.join() !== "out")) {
    throw evalError("derivation names are allowed to end in '.drv' only if they produce a single derivation file");
  }
  for (const each of recipe.outputs) {
    if (output.kind === "fixed") env.set(each, output.path as string as Bytes);
    else env.set(each, output.kind === "deferred" ? ("" as Bytes) : outputPlaceholder(each));
  }
  const outputs = new Map(recipe.outputs.map((each) => [each, output]));
  const { inputDrvs, inputSrcs } = inputsOf(ev, recipe.context);
  return { name, outputs, inputDrvs, inputSrcs, system, builder, args, env };
}

function outputKind(ev: Evaluator, { name, fields, outputs, contentAddressed, impure }: Recipe): DerivationOutput {
  const method = methodOf(ev, fields.get("outputHashMode"));
  const named = fields.get("outputHashAlgo") ?? "";
  const algorithm = isHashAlgorithm(named) ? named : undefined;
  const text = fields.get("outputHash");
  const hash = text === undefined ? undefined : parseHashOrEmpty(ev, text, algorithm);
  if ((hash ? algorithmOf(hash) : algorithm) === "blake3") ev.settings.requireFeature("blake3-hashes");
  if (hash) {
    if (outputs.join() !== "out") throw evalError("multiple outputs are not supported in fixed-output derivations");
    const address = { method: method ?? "flat", hash };
    return { kind: "fixed", address, path: contentAddressedPath(ev.host.storeDir, name, address) };
  }
  if (contentAddressed && impure) throw evalError("derivation cannot be both content-addressed and impure");
  if (!contentAddressed && !impure) return { kind: "deferred" };
  return { kind: impure ? "impure" : "floating", method: method ?? "nar", algorithm: algorithm ?? "sha256" };
}

function methodOf(ev: Evaluator, mode: string | undefined): ContentMethod | undefined {
  if (mode === undefined) return undefined;
  const method = METHODS.get(mode);
  if (!method) throw evalError(`invalid value '${mode}' for 'outputHashMode' attribute`);
  if (method === "text") ev.settings.requireFeature("dynamic-derivations");
  if (method === "git") ev.settings.requireFeature("git-hashing");
  return method;
}

function inputsOf(ev: Evaluator, context: StringContext): Pick<Derivation, "inputDrvs" | "inputSrcs"> {
  const inputDrvs = new Map<StorePath, string[]>();
  const inputSrcs = new Set<StorePath>();
  const addOutput = (drvPath: StorePath, output: string): void => {
    const outputs = inputDrvs.get(drvPath);
    if (!outputs) inputDrvs.set(drvPath, [output]);
    else if (!outputs.includes(output)) outputs.push(output);
  };
  forEachElement(context, (element) => {
    if (element.kind === "output") return addOutput(element.path, element.output);
    for (const path of element.kind === "path" ? [element.path] : ev.host.closureOf(element.path)) {
      inputSrcs.add(path);
      if (element.kind === "path" || !isDerivationPath(path)) continue;
      for (const output of ev.host.readDerivation(path)?.outputs.keys() ?? []) addOutput(path, output);
    }
  });
  return { inputDrvs, inputSrcs: [...inputSrcs] };
}
