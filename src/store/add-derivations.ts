import { type Bytes, toText } from "../base/bytes.ts";
import type { Context } from "../base/context.ts";
import {
  type Derivation,
  type DerivationOutput,
  derivationReferences,
  staticOutputPaths,
} from "../formats/derivation.ts";
import { sealDerivation, withOutputPaths } from "../formats/derivation-hash.ts";
import { type DerivationEntry, derivationsFromJson, fieldError } from "../formats/derivation-json/parse.ts";
import { member } from "../formats/json-table.ts";
import type { StorePath } from "../formats/store-path.ts";
import { referencesFirst } from "./closure.ts";
import { Derivations, readDerivation } from "./derivations.ts";
import type { Store, TextFile } from "./store.ts";

/**
 * Adds one derivation, or all that `nix derivation show` printed, and gives their paths, inputs first.
 * Nothing is written unless all are sound. Read `json` with `parseExactJson`, so that its numbers keep their spelling.
 */
export async function addDerivationsFromJson(
  context: Context,
  store: Store,
  json: unknown,
  { dryRun = false } = {},
): Promise<StorePath[]> {
  const entries = inputsFirst(derivationsFromJson(store.storeDir, json));
  const added = new Map<StorePath, Derivation>();
  const derivations = new Derivations(store, async (path) => added.get(path) ?? readDerivation(store, path));
  const inputs = [...new Set(entries.flatMap(({ derivation }) => derivationReferences(derivation)))];
  await store.protect(inputs);
  const present = await store.queryValidPaths(inputs);

  const files: TextFile[] = [];
  for (const entry of entries) {
    requireFeatures(context, entry.derivation);
    await checkInputs(entry, present, derivations);
    const derivation = await withCheckedPaths(store.storeDir, entry, derivations);
    const { drvPath, text, references } = sealDerivation(
      store.storeDir,
      derivation,
      await derivations.inputHashes(derivation),
    );
    if (entry.claimedPath && entry.claimedPath !== drvPath) {
      const hint = "To add a derivation that you changed, pass it by itself, without its old path as the key.";
      throw fieldError(entry.at, `expected the key of this derivation to be '${drvPath}'`, hint);
    }
    added.set(drvPath, derivation);
    present.add(drvPath);
    files.push({ path: drvPath, text, references });
  }
  if (!dryRun) await store.addTexts(files);
  return files.map(({ path }) => path);
}

function inputsFirst(entries: readonly DerivationEntry[]): readonly DerivationEntry[] {
  if (entries.length === 1) return entries;
  const byPath = new Map(entries.map((entry) => [entry.claimedPath!, entry]));
  return referencesFirst(byPath.keys(), (path) => derivationReferences(byPath.get(path)!.derivation)).map(
    (path) => byPath.get(path)!,
  );
}

function requireFeatures({ settings }: Context, { outputs }: Derivation): void {
  for (const output of outputs.values()) {
    if (output.kind === "floating") settings.requireFeature("ca-derivations");
    if (output.kind === "impure") settings.requireFeature("impure-derivations");
  }
}

async function checkInputs(
  { derivation, at, fields }: DerivationEntry,
  present: ReadonlySet<StorePath>,
  derivations: Derivations,
): Promise<void> {
  const missing = (path: StorePath): string => `expected a path that is in the store, but '${path}' is not valid`;
  for (const [index, path] of derivation.inputSrcs.entries()) {
    if (!present.has(path))
      throw fieldError(`${at}${fields.srcs}[${index}]`, missing(path), "Add or copy the source first.");
  }
  for (const [path, wanted] of derivation.inputDrvs) {
    if (!present.has(path)) {
      throw fieldError(
        at + fields.drvs,
        missing(path),
        "Add the inputs first, or pass the output of 'nix derivation show -r'.",
      );
    }
    const outputs = [...(await derivations.read(path)).outputs.keys()];
    const unknown = wanted.find((name) => !outputs.includes(name));
    if (unknown === undefined) continue;
    throw fieldError(at + fields.drvs, `'${path}' has no output '${unknown}', expected one of: ${outputs.join(", ")}`);
  }
}

/** Fills in the output paths that were left out, and refuses those that are wrong. */
async function withCheckedPaths(
  storeDir: string,
  { derivation, at }: DerivationEntry,
  derivations: Derivations,
): Promise<Derivation> {
  const env = new Map(derivation.env);
  const outputs = new Map<string, DerivationOutput>();
  for (const [name, output] of derivation.outputs) {
    outputs.set(name, output.kind === "input-addressed" ? { kind: "deferred" } : output);
    // The variable's name counts in the hash, so it has to be there first.
    if (!env.has(name) && output.kind !== "floating" && output.kind !== "impure") env.set(name, "" as Bytes);
  }
  const blank = { ...derivation, outputs, env };
  const complete = withOutputPaths(storeDir, blank, await derivations.inputHashes(blank));

  for (const [name, path] of staticOutputPaths(storeDir, complete)) {
    const claimed = derivation.outputs.get(name);
    if (claimed?.kind === "input-addressed" && claimed.path !== path) {
      const problem = `derivation has incorrect output '${claimed.path}', should be ${path ? `'${path}'` : "deferred"}`;
      throw fieldError(`${member(`${at}.outputs`, name)}.path`, problem, "Leave the path out to have it filled in.");
    }
    if (!path) continue;
    const variable = env.get(name);
    if (variable && variable !== (path as string)) {
      const problem = `derivation has incorrect environment variable '${name}', should be '${path}' but is actually '${toText(variable)}'`;
      throw fieldError(member(`${at}.env`, name), problem, "Leave the variable out to have it filled in.");
    }
    env.set(name, path as string as Bytes);
  }
  return { ...complete, env };
}
