import { closeSync, lstatSync, readdirSync, rmSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { decodeText } from "../../base/bytes.ts";
import { FirnError, isSystemError, messageOf, whileDoing } from "../../base/errors.ts";
import { withLock } from "../../base/lock.ts";
import { lockFolder, removeAbandonedTemporaries } from "../../base/locked-folder.ts";
import { pacer } from "../../base/pace.ts";
import { removalSteps } from "../../base/remove-tree.ts";
import { printSize } from "../../base/sizes.ts";
import { testHook } from "../../base/test-hooks.ts";
import {
  baseNameOf,
  HASH_PART_LENGTH,
  hashPartOf,
  type StorePath,
  tryParseStorePath,
} from "../../formats/store-path.ts";
import type { CollectOptions, CollectResult } from "../capabilities.ts";
import { referencesFirst } from "../closure.ts";
import { removeAbandonedBuilds } from "./build-directories.ts";
import { listenForRoots } from "./collector-socket.ts";
import { linksDir, stateFile } from "./config.ts";
import { linkedRoots, runtimeRoots, temporaryRoots } from "./find-roots.ts";
import { Liveness } from "./liveness.ts";
import type { Parts } from "./parts.ts";

/** A batch is one transaction. Whoever needs one of its paths waits until its files are gone. */
const BATCH = { paths: 512, bytes: 64 << 20 };

export async function collectGarbage(parts: Parts, options: CollectOptions): Promise<CollectResult> {
  const { context, config } = parts;
  if (config.readOnly) throw new FirnError("cannot collect garbage in a read-only store", { kind: "forbidden" });
  if (options.action.startsWith("delete")) rmSync(stateFile(config, "reserve"), { force: true });
  const onWait = (): void => context.events.say("info", "waiting for the big garbage collector lock...");
  return withLock(stateFile(config, "collectorLock"), "exclusive", { signal: context.signal, onWait }, async () => {
    const collection = new Collection(parts, options);
    await meetTest(parts, 1);
    const stop = await listenForRoots(stateFile(config, "collectorSocket"), (path) => collection.admit(path));
    const activity = { kind: "wait", what: "collecting garbage", level: "debug" } as const;
    return context.events.during(activity, () => collection.run()).finally(stop);
  });
}

/** One run of the collector: mark what the roots reach, then delete the rest, referrers first. */
class Collection {
  readonly #parts: Parts;
  readonly #options: CollectOptions;
  readonly #liveness: Liveness;
  readonly #pause: () => Promise<void>;
  readonly #result: CollectResult = { paths: [], bytesFreed: 0 };
  /** The entries being deleted right now, by hash part. */
  #deleting: { hashParts: Set<string>; done: Promise<unknown> } | undefined;

  constructor(parts: Parts, options: CollectOptions) {
    const { settings, signal } = parts.context;
    this.#parts = parts;
    this.#options = options;
    this.#pause = pacer(signal);
    this.#liveness = new Liveness(parts, {
      outputs: settings.get("keep-outputs") && !options.ignoreLiveness,
      derivations: settings.get("keep-derivations") && !options.ignoreLiveness,
    });
  }

  /** Takes a new root from a running process, which may go on to create the path once this returns. */
  async admit(text: string): Promise<void> {
    const path = tryParseStorePath(this.#parts.config.storeDir, text);
    if (!path) return;
    this.#liveness.addTemporary(path);
    if (this.#deleting?.hashParts.has(hashPartOf(path))) await this.#deleting.done;
  }

  async run(): Promise<CollectResult> {
    const { action, paths: wanted = [] } = this.#options;
    await this.#mark();
    if (action === "list-live") return { paths: [...this.#liveness.live].sort(), bytesFreed: 0 };
    if (action === "list-dead") return { paths: this.#dead(), bytesFreed: 0 };
    try {
      await (action === "delete-specific" ? this.#deleteExactly(wanted) : this.#deleteGarbage());
      await this.#deleteUnusedLinks();
    } catch (error) {
      this.#options.onCutShort?.(this.#result);
      throw error;
    }
    return this.#result;
  }

  async #mark(): Promise<void> {
    this.#say("finding garbage collector roots...");
    // In this order, since a process makes its links before it lets go of its temporary roots.
    for (const [path] of temporaryRoots(this.#parts)) this.#liveness.addTemporary(path);
    if (!this.#options.ignoreLiveness) {
      for (const [path] of [...linkedRoots(this.#parts), ...runtimeRoots(this.#parts)]) this.#liveness.add(path);
    }
    await meetTest(this.#parts, 2);
    await this.#liveness.settle();
  }

  #dead(): StorePath[] {
    return this.#parts.paths.all().filter((path) => !this.#liveness.holds(baseNameOf(path)));
  }

  async #deleteGarbage(): Promise<void> {
    this.#say("deleting garbage...");
    if (this.#allowance() > 0) this.#result.bytesFreed += removeAbandonedBuilds(this.#parts.context, this.#parts.store);
    // These may be on another file system, so they do not count as freed.
    removeAbandonedTemporaries(this.#parts.context);
    await this.#deleteStrays(readdirSync(this.#parts.config.realStoreDir, "buffer").map(decodeText));
    await this.#deleteValid(this.#dead());
    if (this.#allowance() < 0) this.#say(`deleted more than ${this.#options.maxFreed} bytes; stopping`);
  }

  async #deleteExactly(wanted: readonly StorePath[]): Promise<void> {
    const { paths } = this.#parts;
    const doomed = new Set(wanted);
    const needed = (path: StorePath): boolean =>
      this.#liveness.holds(baseNameOf(path)) || paths.referrers(path).some((referrer) => !doomed.has(referrer));
    refuseToDelete(wanted.find(needed));
    await this.#deleteStrays(wanted.map(baseNameOf));
    await this.#deleteValid(wanted.filter((path) => paths.isValid(path)));
    refuseToDelete(wanted.find((path) => paths.isValid(path)));
  }

  /** Deletes those entries that are no valid path: what failed and killed commands left behind. */
  async #deleteStrays(names: readonly string[]): Promise<void> {
    const { config, paths } = this.#parts;
    for (const name of names) {
      if (this.#allowance() <= 0) return;
      if (name === ".links" || this.#liveness.holds(name) || paths.isValid(`${config.storeDir}/${name}`)) continue;
      if (!name.startsWith("tmp-")) {
        await this.#deleteStray(name);
        continue;
      }
      const lock = lockFolder(`${config.realStoreDir}/${name}`);
      if (lock !== undefined) await this.#deleteStray(name).finally(() => closeSync(lock));
    }
  }

  async #deleteValid(dead: readonly StorePath[]): Promise<void> {
    const { paths } = this.#parts;
    const remaining = referencesFirst(dead, (path) => paths.references(path));
    if (remaining.length > 0) await this.#parts.write(() => this.#parts.realisations.addMissingIndexes());
    while (remaining.length > 0 && this.#allowance() > 0) {
      await this.#liveness.settle();
      let finish = (): void => {};
      try {
        const batch = await this.#parts.write(() => {
          const names = this.#invalidateBatch(remaining);
          finish = this.#beginDeleting(names);
          return names;
        });
        for (const name of batch) await this.#deleteEntry(name);
      } finally {
        finish();
      }
    }
  }

  /** Takes from the end of `remaining`, where nothing dead refers to them any more. */
  #invalidateBatch(remaining: StorePath[]): string[] {
    const { paths } = this.#parts;
    const batch: string[] = [];
    let room = Math.min(BATCH.bytes, this.#allowance());
    while (this.#liveness.settled && remaining.length > 0 && batch.length < BATCH.paths && room > 0) {
      const path = remaining.pop()!;
      if (this.#liveness.holds(baseNameOf(path))) continue;
      const size = paths.narSize(path);
      // A path that has gained a referrer meanwhile stays, and so in turn do its references.
      if (!paths.invalidate(path)) continue;
      batch.push(baseNameOf(path));
      room -= size;
    }
    return batch;
  }

  #deleteStray(name: string): Promise<void> {
    const finish = this.#beginDeleting([name]);
    return this.#deleteEntry(name).finally(finish);
  }

  /** Holds back the answer to new roots for these entries, until the returned function is called. */
  #beginDeleting(names: readonly string[]): () => void {
    let finish = (): void => {};
    const done = new Promise<void>((resolve) => {
      finish = resolve;
    });
    this.#deleting = { hashParts: new Set(names.map((name) => name.slice(0, HASH_PART_LENGTH))), done };
    return finish;
  }

  async #deleteEntry(name: string): Promise<void> {
    const { config, context } = this.#parts;
    const path = `${config.storeDir}/${name}`;
    this.#say(`deleting '${path}'`);
    try {
      for (const size of removalSteps(`${config.realStoreDir}/${name}`)) {
        this.#result.bytesFreed += size;
        await this.#pause();
      }
      this.#result.paths.push(path);
    } catch (error) {
      if (!isSystemError(error)) throw error;
      if (!config.ignoreDeleteFailure) throw whileDoing(error, `while deleting '${path}'`);
      context.events.warn(`ignoring failure to remove '${path}': ${messageOf(error)}`);
    }
  }

  async #deleteUnusedLinks(): Promise<void> {
    const folder = linksDir(this.#parts.config);
    this.#say("deleting unused links...");
    let saved = 0;
    for (const name of readdirSync(folder)) {
      const stats = lstatSync(`${folder}/${name}`, { throwIfNoEntry: false });
      if (stats?.nlink === 1) rmSync(`${folder}/${name}`, { force: true });
      else if (stats) saved += (stats.nlink - 2) * stats.size;
      await this.#pause();
    }
    if (saved > 0) this.#say(`note: hard linking is currently saving ${printSize(saved)}`);
  }

  /** How many more bytes may be freed. */
  #allowance(): number {
    return (this.#options.maxFreed ?? Number.POSITIVE_INFINITY) - this.#result.bytesFreed;
  }

  #say(text: string): void {
    this.#parts.context.events.say("info", text);
  }
}

function refuseToDelete(path: StorePath | undefined): void {
  if (!path) return;
  throw new FirnError(`Cannot delete path '${path}' since it is still alive.`, {
    hint: "To find out why, use 'nix-store --query --roots' and 'nix-store --query --referrers'.",
  });
}

/** Waits where a test wants the collector to stand still. */
async function meetTest({ context }: Parts, point: 1 | 2): Promise<void> {
  const fifo = testHook(context.env, `TEST_GC_SYNC_${point}`);
  if (fifo) await readFile(fifo);
}
