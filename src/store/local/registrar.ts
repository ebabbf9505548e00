import { accessSync, constants, existsSync, readFileSync } from "node:fs";
import { FirnError } from "../../base/errors.ts";
import { libc } from "../../base/libc.ts";
import { type Derivation, staticOutputPaths } from "../../formats/derivation.ts";
import type { PathInfo, Realisation } from "../../formats/path-info.ts";
import { isContentAddressed } from "../../formats/signature.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import type { LocalAccess } from "../capabilities.ts";
import { sortPathInfos } from "../closure.ts";
import { Derivations, parseDerivationFile } from "../derivations.ts";
import { TrustedKeys } from "../keys.ts";
import { invalidPath } from "../queries.ts";
import type { AddOptions } from "../store.ts";
import type { AutoCollector } from "./auto-collector.ts";
import { locate } from "./config.ts";
import { flushObject } from "./files.ts";
import type { Parts } from "./parts.ts";
import type { Registration } from "./path-table.ts";

const flushAll = libc<[], void>("void sync()");

/** The last step of every way into the store: decides whether a path may be valid, and makes it so. */
export class Registrar implements LocalAccess {
  readonly readOnly: boolean;
  readonly logDir: string;
  readonly buildDir: string | undefined;
  readonly systemFeatures: readonly string[] | undefined;
  readonly #parts: Parts;
  readonly #collector: AutoCollector;
  readonly #keys: TrustedKeys;
  #derivations: Derivations;

  constructor(parts: Parts, collector: AutoCollector) {
    this.readOnly = parts.config.readOnly;
    this.logDir = parts.config.logDir;
    this.buildDir = parts.config.buildDir;
    this.systemFeatures = parts.config.systemFeatures;
    this.#parts = parts;
    this.#collector = collector;
    this.#keys = new TrustedKeys(parts.context);
    this.#derivations = this.#readDerivations();
  }

  trusts(info: PathInfo): boolean {
    return !this.#requiresSignatures() || this.#keys.countSigners(this.#parts.config.storeDir, info) > 0;
  }

  trustsRealisation(realisation: Realisation): boolean {
    return !this.#requiresSignatures() || this.#keys.vouchForRealisation(realisation);
  }

  makeRoom(): Promise<void> {
    return this.#collector.makeRoom();
  }

  /** Call before writing any file. */
  requireWritable(what: string): void {
    if (!this.readOnly) return;
    accessSync(this.#parts.config.realStoreDir, constants.W_OK);
    throw new FirnError(`cannot add '${what}': attempt to write a readonly database`, { kind: "forbidden" });
  }

  async register(infos: readonly PathInfo[], options: AddOptions = {}): Promise<void> {
    const registrations: Registration[] = [];
    for (const info of sortPathInfos(infos)) registrations.push(await this.#check(info));
    await this.registerUnchecked(registrations, options);
  }

  /** For paths that this process has computed itself. */
  async registerUnchecked(registrations: readonly Registration[], { repair = false }: AddOptions): Promise<void> {
    const { context, config, paths } = this.#parts;
    const { settings } = context;
    const places = registrations.map(({ info }) => locate(config, info.path));
    if (settings.get("auto-optimise-store")) {
      const optimiser = new (await import("./optimiser.ts")).Optimiser(this.#parts, repair);
      for (const place of places) await optimiser.optimise(place);
    }
    if (settings.get("fsync-store-paths")) places.forEach(flushObject);
    if (settings.get("sync-before-registering")) flushAll();
    await this.#parts.write(() => paths.register(registrations));
  }

  checkAddress(info: PathInfo): void {
    if (!info.ca || isContentAddressed(this.#parts.config.storeDir, info)) return;
    const reason = "it claims to be content-addressed but isn't";
    throw new FirnError(`cannot add path '${info.path}' to the Nix store because ${reason}`, { kind: "bad-format" });
  }

  async #check(info: PathInfo): Promise<Registration> {
    const { config } = this.#parts;
    this.checkAddress(info);
    if (!isDerivationPath(info.path)) return { info };
    const derivation = this.#readDerivation(info.path);
    try {
      await this.#derivations.check(info.path, derivation);
    } catch (error) {
      // It remembers failures too, and a missing input may be added later.
      this.#derivations = this.#readDerivations();
      throw error;
    }
    return { info, outputs: staticOutputPaths(config.storeDir, derivation) };
  }

  /** Straight from the disk, since a derivation may be registered along with its inputs. */
  #readDerivation(drvPath: StorePath): Derivation {
    const { config } = this.#parts;
    if (!existsSync(locate(config, drvPath))) throw invalidPath(drvPath);
    return parseDerivationFile(config.storeDir, drvPath, readFileSync(locate(config, drvPath)));
  }

  #readDerivations(): Derivations {
    return new Derivations(this.#parts.store, async (drvPath) => this.#readDerivation(drvPath));
  }

  #requiresSignatures(): boolean {
    return this.#parts.config.requireSigs ?? this.#parts.context.settings.get("require-sigs");
  }
}
