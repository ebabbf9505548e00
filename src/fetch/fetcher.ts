import { once } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { FirnError, whileDoing } from "../base/errors.ts";
import { contentAddressedPath } from "../formats/content-address.ts";
import { type Hash, printHash } from "../formats/hash.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import { Facts } from "./facts.ts";
import {
  type Attribute,
  expandChannel,
  type Input,
  inputKey,
  nameOfInput,
  narHashOf,
  omit,
  revisionOf,
  syntaxOf,
} from "./input.ts";
import { Registries } from "./registries.ts";
import { type FetchHost, type Found, HASH_MISMATCH_STATUS, type Scheme, showInput, unchanging } from "./scheme.ts";
import { addToStore, findInStore } from "./store.ts";
import type { TreeSpec } from "./tree.ts";
import { TreeCache } from "./tree-cache.ts";
import { hashEditableTree } from "./tree-hash.ts";

/** A tree that can be read. It need not be in the store, and its hash need not be known. */
export interface Fetched {
  /** The name that its store path ends in. */
  readonly name: string;
  readonly tree: TreeSpec;
}

export interface FetchedInput extends Fetched, Found {
  /** As it was asked for. */
  readonly input: Input;
}

const forge = async (): Promise<Scheme> => (await import("./forge.ts")).fetchFromForge;

const SCHEMES: Partial<Record<string, () => Promise<Scheme>>> = {
  path: async () => (await import("./path.ts")).fetchPath,
  git: async () => (await import("./git/git.ts")).fetchGit,
  hg: async () => (await import("./mercurial.ts")).fetchMercurial,
  tarball: async () => (await import("./tarball.ts")).fetchTarball,
  file: async () => (await import("./file.ts")).fetchFile,
  github: forge,
  gitlab: forge,
  sourcehut: forge,
};

const CHECKED_CLAIMS = ["lastModified", "rev", "revCount"];
const SIGNATURE_ATTRIBUTES = ["verifyCommit", "keytype", "publicKey", "publicKeys"];

/** Turns inputs into trees. Each is fetched once, and is hashed or copied to the store only on demand. */
export class Fetcher implements FetchHost {
  readonly facts: Facts;
  readonly trees: TreeCache;
  readonly registries: Registries;
  readonly #fetched = new Map<string, Promise<FetchedInput>>();
  readonly #hashes = new Map<string, Promise<Hash>>();

  constructor(
    readonly context: Context,
    readonly store: () => Promise<Store>,
  ) {
    this.facts = new Facts(context);
    this.trees = new TreeCache(context);
    this.registries = new Registries(this);
  }

  /** Fails unless the result agrees with the input's hash, revision and the like. */
  fetch(input: Input): Promise<FetchedInput> {
    const key = inputKey(input);
    if (!this.#fetched.has(key)) this.#fetched.set(key, this.#fetchOnce(input));
    return this.#fetched.get(key)!;
  }

  /** The archive at a URL, or the latest of a `channel:`. */
  fetchTarball(source: string): Promise<FetchedInput> {
    return this.fetch({ type: "tarball", url: expandChannel(source) });
  }

  /** Call it after changing a folder that may have been fetched. */
  forget(): void {
    this.#fetched.clear();
    this.#hashes.clear();
  }

  async narHash(tree: TreeSpec): Promise<Hash> {
    if (tree.narHash) return tree.narHash;
    const key = JSON.stringify(tree);
    if (!this.#hashes.has(key)) this.#hashes.set(key, hashEditableTree(this, tree));
    return this.#hashes.get(key)!;
  }

  async attribute({ attributes }: Found, name: string): Promise<Attribute | undefined> {
    const value = attributes[name];
    return typeof value === "function" ? value() : value;
  }

  /** The input with its revision and history found out. A tree that the user edits is not hashed for this. */
  async describe(fetched: Found): Promise<Input> {
    const entries = Object.keys(fetched.attributes).map(async (name) => [name, await this.attribute(fetched, name)]);
    const { narHash } = fetched.tree;
    return {
      ...Object.fromEntries(await Promise.all(entries)),
      ...(narHash && { narHash: printHash(narHash, "sri") }),
    };
  }

  /** The input that gives this same tree again. */
  async lock(fetched: Found): Promise<Input> {
    const narHash = printHash(await this.narHash(fetched.tree), "sri");
    return { ...(await this.describe(fetched)), narHash, __final: true };
  }

  async storePath({ name, tree }: Fetched): Promise<StorePath> {
    return this.storePathOf(name, await this.narHash(tree));
  }

  async storePathOf(name: string, narHash: Hash): Promise<StorePath> {
    return contentAddressedPath((await this.store()).storeDir, name, { method: "nar", hash: narHash });
  }

  async copyToStore(fetched: Fetched): Promise<StorePath> {
    const path = await this.storePath(fetched);
    await addToStore(this, fetched.tree, path);
    return path;
  }

  close(): void {
    this.facts.close();
    this.trees.close();
  }

  async #fetchOnce(input: Input): Promise<FetchedInput> {
    syntaxOf(input, "fetch");
    const name = nameOfInput(input);
    try {
      const expected = narHashOf(input);
      const known = expected && input.__final ? await this.#findByHash(input, expected) : undefined;
      if (known) return { input, name, tree: known, attributes: omit(input, "narHash", "__final") };
      const fetched = { input, name, ...(await this.#fromSource(input)) };
      await this.#check(fetched, expected);
      const attributes = input.__final ? omit(input, "narHash", "__final") : fetched.attributes;
      return { input, name, attributes, tree: expected ? await this.#frozen(fetched, expected) : fetched.tree };
    } catch (error) {
      throw whileDoing(error, `while fetching the input '${showInput(input)}'`);
    }
  }

  async #findByHash(input: Input, narHash: Hash): Promise<TreeSpec | undefined> {
    const folder =
      this.trees.find(narHash)?.folder ??
      (await findInStore(this, await this.storePathOf(nameOfInput(input), narHash)));
    return folder === undefined ? undefined : unchanging({ folder, narHash }, input);
  }

  async #fromSource(input: Input): Promise<Found> {
    const { settings } = this.context;
    const load = SCHEMES[input.type];
    if (!load) throw new FirnError(`indirect input '${showInput(input)}' cannot be fetched directly`);
    if (load === forge || input.type === "path") settings.requireFeature("flakes");
    if (SIGNATURE_ATTRIBUTES.some((name) => name in input)) settings.requireFeature("verified-fetches");
    const { tree, attributes } = await (await load())(this, omit(input, "narHash", "__final"));
    const shared = Object.entries(attributes).map(([name, value]) => [
      name,
      typeof value === "function" ? once(value) : value,
    ]);
    return { tree, attributes: Object.fromEntries(shared) };
  }

  async #check(fetched: FetchedInput, expected: Hash | undefined): Promise<void> {
    const { input } = fetched;
    const actual = expected && (await this.narHash(fetched.tree));
    if (expected && actual && actual !== expected) {
      const hashes = `expected '${printHash(expected, "sri")}' but got '${printHash(actual, "sri")}'`;
      throw new FirnError(`NAR hash mismatch in input '${showInput(input)}', ${hashes}`, {
        exitCode: HASH_MISMATCH_STATUS,
        hint: input.__final ? "If the source was meant to change, 'nix flake update' locks it again." : undefined,
      });
    }
    for (const name of CHECKED_CLAIMS) {
      const claimed = name === "rev" ? revisionOf(input) : input[name];
      const found = claimed === undefined ? undefined : await this.attribute(fetched, name);
      if (found === undefined || found === claimed || found === input[name]) continue;
      throw new FirnError(
        `'${name}' attribute mismatch in input '${showInput(input)}', expected ${claimed}, got ${found}`,
      );
    }
  }

  /** A tree that is named by its hash must not change under its reader. */
  async #frozen(fetched: FetchedInput, narHash: Hash): Promise<TreeSpec> {
    if (fetched.tree.narHash) return fetched.tree;
    await this.copyToStore(fetched);
    return (await this.#findByHash(fetched.input, narHash))!;
  }
}
