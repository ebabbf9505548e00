import { lstatSync, readdirSync, rmSync } from "node:fs";
import { isFirnError, reportOf, toFirnError } from "../../base/errors.ts";
import { withLock } from "../../base/lock.ts";
import { pacer } from "../../base/pace.ts";
import { zeroHash } from "../../formats/hash.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { VerifyOptions } from "../capabilities.ts";
import { referencesFirst } from "../closure.ts";
import { hashStoredPath, modifiedMessage } from "../contents.ts";
import { linksDir, locate, stateFile } from "./config.ts";
import { linkNameOf } from "./optimiser.ts";
import type { Parts } from "./parts.ts";

/** Compares the database with the disk. Forgets paths that are gone and that nothing needs. */
export async function verifyStore(parts: Parts, options: VerifyOptions): Promise<boolean> {
  const { context, config } = parts;
  context.events.say("info", "reading the Nix store...");
  const verification = new Verification(parts, options);
  const onWait = (): void => context.events.say("info", "waiting for the big garbage collector lock...");
  const waiting = { signal: context.signal, onWait };
  if (config.readOnly) await verification.inspect();
  else await withLock(stateFile(config, "collectorLock"), "shared", waiting, () => verification.inspect());
  // Without the lock, since making room for a repair takes the collector.
  return verification.repair();
}

class Verification {
  readonly #parts: Parts;
  readonly #options: VerifyOptions;
  readonly #damaged: StorePath[] = [];
  #sound = true;

  constructor(parts: Parts, options: VerifyOptions) {
    this.#parts = parts;
    this.#options = options;
  }

  async inspect(): Promise<void> {
    const { context, config, paths } = this.#parts;
    context.events.say("info", "checking path existence...");
    const all = paths.all();
    const gone = new Set(all.filter((path) => !lstatSync(locate(config, path), { throwIfNoEntry: false })));
    for (const path of referencesFirst(gone, (path) => paths.references(path)).reverse()) {
      await this.#attempt(() => this.#mendAbsence(path));
    }
    if (!this.#options.checkContents) return;

    context.events.say("info", "checking link hashes...");
    const pause = pacer(context.signal);
    for (const name of readdirSync(linksDir(config))) {
      this.#checkLink(name);
      await pause();
    }
    context.events.say("info", "checking store hashes...");
    for (const path of all) if (!gone.has(path)) await this.#attempt(() => this.#checkContents(path));
  }

  /** Whether the store is sound afterwards. */
  async repair(): Promise<boolean> {
    const { repair } = this.#options;
    if (!repair) return this.#sound && this.#damaged.length === 0;
    for (const path of this.#damaged) await this.#attempt(() => repair(path));
    return this.#sound;
  }

  async #mendAbsence(path: StorePath): Promise<void> {
    const { context, paths } = this.#parts;
    if (await this.#parts.write(() => paths.invalidate(path))) {
      context.events.say("info", `path '${path}' disappeared, removing from database...`);
    } else this.#report(path, `path '${path}' disappeared, but it still has valid referrers!`);
  }

  #checkLink(name: string): void {
    const { context, config } = this.#parts;
    const link = `${linksDir(config)}/${name}`;
    const actual = linkNameOf(link);
    if (actual === name) return;
    context.events.say("error", `link '${link}' was modified! expected hash '${name}', got '${actual}'`);
    if (this.#options.repair) rmSync(link);
    else this.#sound = false;
  }

  async #checkContents(path: StorePath): Promise<void> {
    const { context, paths, store } = this.#parts;
    const info = paths.info(path);
    if (!info) return;
    context.events.say("talkative", `checking contents of '${path}'`);
    const { hash, size } = await hashStoredPath(store, info);
    if (hash !== info.narHash && info.narHash !== zeroHash("sha256")) {
      this.#report(path, modifiedMessage(info, hash));
    } else if (hash !== info.narHash || size !== info.narSize) {
      context.events.say("info", `recording the hash and size of '${path}'`);
      await this.#parts.write(() => paths.register([{ info: { ...info, narHash: hash, narSize: size } }]));
    }
  }

  #report(path: StorePath, message: string): void {
    this.#parts.context.events.say("error", message);
    this.#damaged.push(path);
  }

  /** One path's trouble does not keep the others from being checked. */
  async #attempt(check: () => Promise<void>): Promise<void> {
    try {
      await check();
    } catch (error) {
      if (isFirnError(toFirnError(error), "interrupted")) throw error;
      this.#parts.context.events.emit({ type: "error", error: reportOf(error) });
      this.#sound = false;
    }
  }
}
