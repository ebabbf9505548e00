import { isAbsolute, join } from "node:path";
import { encodeText } from "../base/bytes.ts";
import { FirnError, isFirnError, messageOf } from "../base/errors.ts";
import { packageFile } from "../base/package.ts";
import { readIfPresent } from "../base/read-if-present.ts";
import { replaceFile } from "../base/replace-file.ts";
import { suggest } from "../base/suggest.ts";
import { atRevision, type Input, inputKey, omit, printInput } from "./input.ts";
import { parseRegistry, printRegistry, type RegistryEntry } from "./registry-file.ts";
import { fetchDocument } from "./revalidate.ts";
import type { FetchHost } from "./scheme.ts";

/** In the order of their say. */
export const ALL_REGISTRIES = ["flags", "user", "system", "global"] as const;
/** Those that lock files may depend on: what one user or machine has registered means nothing to the next. */
export const SHARED_REGISTRIES = ["flags", "global"] as const;
export type RegistryName = (typeof ALL_REGISTRIES)[number];

export interface Resolved {
  readonly input: Input;
  readonly dir: string | undefined;
}

const MAX_LOOKUPS = 100;

/** The tables that give names such as `nixpkgs` their meaning. Each is read only if those before it have no answer. */
export class Registries {
  readonly userFile: string;
  readonly #host: FetchHost;
  readonly #flags: RegistryEntry[] = [];
  readonly #loaded = new Map<string, Promise<RegistryEntry[]>>();

  constructor(host: FetchHost) {
    this.#host = host;
    this.userFile = join(host.context.directories.userConfig, "registry.json");
  }

  /** For `--override-flake` and `--inputs-from`. */
  override(entry: RegistryEntry): void {
    this.#flags.push(entry);
  }

  async entries(name: RegistryName): Promise<readonly RegistryEntry[]> {
    const { directories, settings } = this.#host.context;
    if (name === "flags") return this.#flags;
    const system = join(directories.systemConfig, "registry.json");
    const location = { user: this.userFile, system, global: settings.get("flake-registry") }[name];
    if (location === "") return [];
    if (!this.#loaded.has(location)) this.#loaded.set(location, this.#load(location, name === "global"));
    return this.#loaded.get(location)!;
  }

  async resolve(original: Input, names: readonly RegistryName[] = ALL_REGISTRIES): Promise<Resolved> {
    let resolved: Resolved = { input: original, dir: undefined };
    for (let lookups = 0; lookups < MAX_LOOKUPS; lookups++) {
      const { input } = resolved;
      const entry = await this.#find(input, names);
      if (!entry && input.type === "indirect") throw await this.#unknown(input, names);
      if (!entry) return resolved;
      const [ref, rev] = [entry.from.ref ? undefined : input.ref, entry.from.rev ? undefined : input.rev];
      // Another version of a pinned source has another hash and history.
      const target = ref || rev ? omit(entry.to, "__final", "narHash", "lastModified", "revCount") : entry.to;
      resolved = { input: atRevision(target, ref, rev), dir: entry.dir };
    }
    throw new FirnError(`cycle detected in flake registry for '${printInput(original)}'`);
  }

  /** Replaces or, with no `entry`, removes what a registry's file says about `from`. An unreadable one is left alone. */
  edit(file: string, from: Input, entry?: RegistryEntry): void {
    const others = readRegistry(file).filter((each) => inputKey(each.from) !== inputKey(from));
    replaceFile(file, printRegistry(entry ? [...others, entry] : others));
    this.#loaded.delete(file);
  }

  async #find(input: Input, names: readonly RegistryName[]): Promise<RegistryEntry | undefined> {
    const [whole, bare] = [inputKey(input), inputKey(omit(input, "ref", "rev"))];
    // Nothing is downloaded for an input that needs no registry.
    for (const name of input.type === "indirect" ? names : names.filter((each) => each !== "global")) {
      const entries = await this.entries(name);
      const entry = entries.find(({ from, exact }) => inputKey(from) === whole || (!exact && inputKey(from) === bare));
      if (entry) return entry;
    }
    return undefined;
  }

  async #unknown(input: Input, names: readonly RegistryName[]): Promise<FirnError> {
    const known = (await Promise.all(names.map((name) => this.entries(name)))).flat();
    const elsewhere = ALL_REGISTRIES.filter((name) => !names.includes(name));
    const isInput = elsewhere.length > 0;
    const inputHint =
      "The inputs of a flake are not looked up in the user's or the system's registry. Give this one a 'url'.";
    const name = [input.id, input.ref].filter(Boolean).join("/");
    const nameHint = `For a package write 'nixpkgs#${input.id}', and for a folder './${name}'.`;
    return new FirnError(`cannot find flake '${printInput(input)}' in the flake registries`, {
      kind: "not-found",
      suggestions: suggest(
        input.id!,
        known.flatMap(({ from }) => (from.id === input.id ? [] : (from.id ?? []))),
      ),
      hint: isInput ? (await this.#find(input, elsewhere)) && inputHint : nameHint,
    });
  }

  async #load(location: string, isGlobal: boolean): Promise<RegistryEntry[]> {
    const { events } = this.#host.context;
    const isUrl = isGlobal && !isAbsolute(location);
    try {
      if (!isUrl) return readRegistry(location);
      return parseRegistry(encodeText(await fetchDocument(this.#host, location, { attempts: 2 })), location);
    } catch (error) {
      if (isFirnError(error, "interrupted")) throw error;
      events.warn(
        `cannot read flake registry: ${messageOf(error)}${isUrl ? "; using the one that ships with Firn" : ""}`,
      );
      return isUrl ? readRegistry(packageFile("flake-registry/flake-registry.json")) : [];
    }
  }
}

function readRegistry(file: string): RegistryEntry[] {
  const data = readIfPresent(file);
  return data ? parseRegistry(data, file) : [];
}
