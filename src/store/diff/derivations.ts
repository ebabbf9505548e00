import { type Bytes, toText } from "../../base/bytes.ts";
import { memoize } from "../../base/concurrency.ts";
import { rewriter } from "../../base/rewrite.ts";
import { printScheme } from "../../formats/content-address.ts";
import {
  type Derivation,
  type DerivationOutput,
  derivationKind,
  derivationName,
  STRUCTURED_ATTRS,
  staticOutputPaths,
  upstreamPlaceholder,
} from "../../formats/derivation.ts";
import { type ExactJson, parseExactJson, printExactJson } from "../../formats/exact-json.ts";
import { printHash } from "../../formats/hash.ts";
import { nameOf, type StorePath } from "../../formats/store-path.ts";
import { readDerivation } from "../derivations.ts";
import type { Store } from "../store.ts";
import { type Change, changesBetween, type DerivationPair, type Difference } from "./difference.ts";
import { type Pairing, pairUp } from "./pairing.ts";
import { diffSources } from "./sources.ts";

/**
 * The root causes of the difference between two derivations, nearest first.
 * A store path that changed only because what it stands for changed is no cause.
 */
export async function diffDerivations(store: Store, before: StorePath, after: StorePath): Promise<Difference[]> {
  const comparer = new Comparer(store);
  const differences: Difference[] = [];
  const seen = new Set<string>();
  const queue: DerivationPair[][] = before === after ? [] : [[{ before, after }]];
  for (const path of queue) {
    const { changes, inputs } = await comparer.compare(path.at(-1)!);
    if (changes.length > 0) differences.push({ path, changes });
    for (const input of inputs) {
      if (!seen.has(input.before + input.after)) queue.push([...path, input]);
      seen.add(input.before + input.after);
    }
  }
  return differences;
}

class Comparer {
  /** Undefined for a derivation that was collected. */
  readonly #read = memoize(
    async (path: StorePath): Promise<Derivation | undefined> =>
      (await this.store.queryPathInfo(path)) ? readDerivation(this.store, path) : undefined,
  );
  /** Many derivations share a source, such as a builder script. Its changes are told once. */
  readonly #comparedSources = new Set<string>();

  constructor(private readonly store: Store) {}

  /** What changed in the pair itself, and the inputs to look into next. */
  async compare(pair: DerivationPair): Promise<{ changes: Change[]; inputs: DerivationPair[] }> {
    const [before, after] = [await this.#read(pair.before), await this.#read(pair.after)];
    if (!before || !after) {
      const name = before ? pair.after : pair.before;
      return { changes: [{ kind: "unavailable", name, ...pair }], inputs: [] };
    }
    const drvs = pairUp(await this.#inputsByUse(before), await this.#inputsByUse(after));
    const srcs = pairUp(byUse(before, before.inputSrcs), byUse(after, after.inputSrcs));
    const renames = new Map<string, string>(srcs.pairs);
    const inputs: DerivationPair[] = [];
    await this.#addRenames(renames, pair);
    for (const [a, b] of drvs.pairs) {
      if (a !== b && (await this.#addRenames(renames, { before: a, after: b }))) inputs.push({ before: a, after: b });
    }
    const changes = [
      ...ownChanges(before, after, rewriter(renames)),
      ...inputChanges(before, after, drvs),
      ...(await this.#sourceChanges(srcs)),
    ];
    // The tools that fetch a fixed output have no say in its path.
    const fixed = derivationKind(before) === "fixed" && derivationKind(after) === "fixed";
    return { changes, inputs: fixed && changes.length > 0 ? [] : inputs };
  }

  /** Notes what the paths of a pair became. Tells whether any output moved, and so whether the pair matters. */
  async #addRenames(renames: Map<string, string>, pair: DerivationPair): Promise<boolean> {
    const [before, after] = [await this.#outputs(pair.before), await this.#outputs(pair.after)];
    renames.set(pair.before, pair.after);
    for (const [name, path] of before) renames.set(path, after.get(name) ?? path);
    return before.size === 0 || changesBetween("output", before, after).length > 0;
  }

  /** How other derivations spell each output. */
  async #outputs(drvPath: StorePath): Promise<Map<string, string>> {
    const derivation = await this.#read(drvPath);
    const paths = derivation ? [...staticOutputPaths(this.store.storeDir, derivation)] : [];
    return new Map(paths.map(([name, path]) => [name, path ?? upstreamPlaceholder(drvPath, name)]));
  }

  async #inputsByUse(derivation: Derivation): Promise<StorePath[]> {
    const spellings = new Map<StorePath, string | undefined>();
    for (const [path, [output = ""]] of derivation.inputDrvs)
      spellings.set(path, (await this.#outputs(path)).get(output));
    return byUse(derivation, [...spellings.keys()], (path) => spellings.get(path) ?? path);
  }

  async #sourceChanges({ pairs, removed, added }: Pairing): Promise<Change[]> {
    let changes = unpaired("source", removed, added, nameOf);
    for (const [before, after] of pairs) {
      if (before === after || this.#comparedSources.has(before + after)) continue;
      this.#comparedSources.add(before + after);
      changes = changes.concat(await diffSources(this.store, before, after));
    }
    return changes;
  }
}

/** Inputs of one name, such as `source`, are told apart by where the derivation first mentions them. */
function byUse(
  derivation: Derivation,
  paths: readonly StorePath[],
  spell = (path: StorePath): string => path,
): StorePath[] {
  const text = [derivation.builder, ...derivation.args, ...derivation.env.values()].join();
  return paths
    .map((path) => ({ path, at: text.indexOf(spell(path)) }))
    .sort((a, b) => a.at - b.at)
    .map(({ path }) => path);
}

function ownChanges(before: Derivation, after: Derivation, rename: (text: string) => string): Change[] {
  const compare = (
    kind: Change["kind"],
    table: (derivation: Derivation) => Iterable<readonly [string, string]>,
  ): Change[] =>
    changesBetween(kind, new Map(table(before)), new Map(table(after)), (a, b) => a === b || rename(a) === b);
  const variables = compare("variable", variablesOf);
  const renamed = variables.some(({ name }) => name === "name");
  return [
    ...(renamed ? [] : compare("name", ({ name }) => [["", name]])),
    ...compare("system", ({ system }) => [["", toText(system)]]),
    ...compare("builder", ({ builder }) => [["", toText(builder)]]),
    ...compare("argument", ({ args }) => args.map((arg, index) => [String(index + 1), toText(arg)])),
    ...compare("output", ({ outputs }) => [...outputs].map(([name, output]) => [name, describeOutput(output)])),
    ...variables,
  ];
}

/** Structured attributes count as variables. Those that only repeat another field do not. */
function variablesOf({ name, env, outputs, system, builder }: Derivation): [string, string][] {
  const variables = [...env].flatMap(([key, value]): [string, string][] => {
    if (key !== STRUCTURED_ATTRS) return [[toText(key as Bytes), toText(value)]];
    const attributes = Object.entries(
      parseExactJson(toText(value), `'${key}' of '${name}'`) as Record<string, ExactJson>,
    );
    return attributes.map(([each, json]) => [each, typeof json === "string" ? json : printExactJson(json, true)]);
  });
  const repeats = new Map([
    ["system", toText(system)],
    ["builder", toText(builder)],
  ]);
  return variables.filter(([key, value]) => !outputs.has(key) && key !== "outputHash" && repeats.get(key) !== value);
}

function describeOutput(output: DerivationOutput): string {
  if (output.kind === "fixed") return `${printHash(output.address.hash, "sri")} (${output.address.method})`;
  return output.kind === "floating" || output.kind === "impure"
    ? `${output.kind} (${printScheme(output)})`
    : "input-addressed";
}

function inputChanges(before: Derivation, after: Derivation, { pairs, removed, added }: Pairing): Change[] {
  const reselected = pairs.flatMap(([a, b]): Change[] => {
    const [was, is] = [before.inputDrvs.get(a)!.toSorted().join(), after.inputDrvs.get(b)!.toSorted().join()];
    return was === is ? [] : [{ kind: "input", name: derivationName(b), before: `${a}^${was}`, after: `${b}^${is}` }];
  });
  return [...reselected, ...unpaired("input", removed, added, derivationName)];
}

function unpaired(
  kind: Change["kind"],
  removed: readonly StorePath[],
  added: readonly StorePath[],
  name: (path: StorePath) => string,
): Change[] {
  return [
    ...removed.map((path) => ({ kind, name: name(path), before: path, after: null })),
    ...added.map((path) => ({ kind, name: name(path), before: null, after: path })),
  ];
}
