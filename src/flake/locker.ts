import { once, settleAll } from "../base/concurrency.ts";
import { FirnError, whileDoing } from "../base/errors.ts";
import { isLocked, relativePathOf } from "../fetch/input.ts";
import { ALL_REGISTRIES, SHARED_REGISTRIES } from "../fetch/registries.ts";
import { parseUrl, printUrl, withoutParameters } from "../fetch/url.ts";
import { type InputPath, inputPathKey, printInputPath } from "./input-path.ts";
import {
  type Flake,
  loadFlake,
  ownLockFile,
  type Place,
  placeBeside,
  readFlake,
  type WantedInput,
  wantedInputs,
} from "./load.ts";
import { checkFollows, type Edge, isSameRef, type Lock, type LockNode, sortedInputs } from "./lock-graph.ts";
import { type FlakeRef, type LockedRef, showFlakeRef } from "./reference.ts";
import { type FlakeHost, resolveFlakeRef } from "./resolve.ts";

export interface LockerOptions {
  /** Inputs to lock anew, whatever the lock file says. */
  readonly update?: readonly InputPath[] | undefined;
  /** `--override-input` */
  readonly overrides?: readonly (readonly [InputPath, FlakeRef])[] | undefined;
  /** By default, as the setting `use-registries` says. */
  readonly useRegistries?: boolean | undefined;
  /** Whether a new input may be a moving one, such as a branch. The default is true. */
  readonly allowUnlocked?: boolean | undefined;
}

/** A flake whose inputs are being locked. */
interface Parent {
  readonly path: InputPath;
  /** Where its relative paths start. Asking may fetch it. */
  place(): Promise<Place>;
  /** Its node in the lock file that is being reused. */
  readonly old: LockNode | undefined;
  /** The flake that this lock file belongs to, which its `follows` start from. */
  readonly oldRoot: InputPath;
  /** Its inputs were taken from `old`, not from its flake.nix. */
  readonly unread: boolean;
  /** The newly locked flakes on the way to it. */
  readonly ancestors: readonly FlakeRef[];
}

/** An input as whoever has the last word wants it. */
interface Request extends WantedInput {
  /** The flake that wrote it; none for the command line. */
  readonly author?: Parent;
}

type OwnEdge = Exclude<Edge, { follows: InputPath }>;

/** An input that is shared counts once for each way to it, so a short lock file can stand for any number. */
const MAX_INPUTS = 20_000;

/** Works out a flake's lock file. An input that is already locked as it is wanted is neither fetched nor read. */
export class Locker {
  /** Where each newly locked input was found. */
  readonly places = new Map<LockNode, Place>();
  readonly #host: FlakeHost;
  readonly #top: Flake;
  readonly #options: LockerOptions;
  /** The outermost flake to override an input has its way, and the command line before any. */
  readonly #overrides = new Map<string, Request & { readonly path: InputPath }>();
  readonly #met = new Set<string>();

  constructor(host: FlakeHost, top: Flake, options: LockerOptions) {
    this.#host = host;
    this.#top = top;
    this.#options = options;
    for (const [path, ref] of options.overrides ?? [])
      this.#overrides.set(inputPathKey(path), { path, ref, isFlake: true });
  }

  async lock(old: LockNode | undefined): Promise<LockNode> {
    const { events } = this.#host;
    const top = { path: [], place: async () => this.#top, old, oldRoot: [], unread: false, ancestors: [] };
    const root = { inputs: await this.#lockInputs(top, wantedInputs(this.#host, this.#top.manifest.inputs, [])) };
    const isUnmet = (path: InputPath): boolean => !this.#met.has(inputPathKey(path));
    for (const [path, ref] of this.#options.overrides ?? []) {
      const flag = `--override-input ${printInputPath(path)} ${showFlakeRef(ref)}`;
      if (isUnmet(path)) events.warn(`the flag '${flag}' does not match any input`);
    }
    for (const path of this.#options.update?.filter(isUnmet) ?? []) {
      events.warn(`'${printInputPath(path)}' does not match any input of this flake`);
    }
    checkFollows(root);
    return root;
  }

  async #lockInputs(parent: Parent, wanted: ReadonlyMap<string, WantedInput>): Promise<Map<string, Edge>> {
    for (const [name, input] of wanted) this.#noteOverrides(parent, [...parent.path, name], input);
    for (const { path } of this.#overrides.values()) {
      if (inputPathKey(path.slice(0, -1)) !== inputPathKey(parent.path) || wanted.has(path.at(-1)!)) continue;
      this.#host.events.warn(
        `input '${printInputPath(parent.path)}' has an override for a non-existent input '${path.at(-1)}'`,
      );
    }
    const edges = sortedInputs(wanted).map(async ([name, input]) => {
      const path = [...parent.path, name];
      try {
        return [name, await this.#lockInput(parent, path, input)] as const;
      } catch (error) {
        throw whileDoing(error, `while updating the flake input '${printInputPath(path)}'`);
      }
    });
    return new Map(await settleAll(edges));
  }

  #noteOverrides(author: Parent, prefix: InputPath, { inputs }: WantedInput): void {
    for (const [name, input] of inputs ?? []) {
      const path = [...prefix, name];
      const isNew = (input.ref || input.follows) && !this.#overrides.has(inputPathKey(path));
      if (isNew) this.#overrides.set(inputPathKey(path), { ...input, path, author });
      this.#noteOverrides(author, path, input);
    }
  }

  async #lockInput(parent: Parent, path: InputPath, wanted: WantedInput): Promise<Edge> {
    const [key, name] = [inputPathKey(path), path.at(-1)!];
    if (this.#met.add(key).size > MAX_INPUTS)
      throw new FirnError(`the flake has more than ${MAX_INPUTS} inputs in all`);
    const { follows, author, ...request }: Request = this.#overrides.get(key) ?? { ...wanted, author: parent };
    if (follows) return { follows };

    const ref = request.ref ?? { input: { type: "indirect", id: name }, dir: "" };
    const relative = relativePathOf(ref.input);
    const beside =
      relative === undefined ? undefined : async () => placeBeside((await author?.place()) ?? this.#top, relative);
    const relativeTo = beside && author?.path;

    const old = parent.old?.inputs.get(name);
    const isForced = !author || this.#options.update?.some((each) => inputPathKey(each) === key);
    if (old && !("follows" in old) && !isForced && satisfies(old.lock, ref, relativeTo)) {
      return this.#keep(parent, path, old, beside);
    }
    if (this.#options.allowUnlocked === false && !beside && !isLocked(ref.input, this.#host.settings)) {
      throw new FirnError(`cannot update unlocked flake input '${printInputPath(path)}' in pure mode`);
    }
    // An override from the command line is recorded under what flake.nix asks for, so that it lasts.
    const original = author ? ref : (wanted.ref ?? ref);
    const place = await this.#find(ref, wanted.isFlake, beside, author === undefined);
    const locked = (
      beside ? ref : { input: await this.#host.fetcher.lock(place.fetched), dir: place.dir }
    ) as LockedRef;
    const lock = { original, locked, isFlake: wanted.isFlake, parent: relativeTo };
    const node = { lock, inputs: isFlake(place) ? await this.#lockNewFlake(parent, path, ref, place) : new Map() };
    this.places.set(node, place);
    return node;
  }

  /** A new input brings its own lock file along. */
  #lockNewFlake({ ancestors }: Parent, path: InputPath, ref: FlakeRef, flake: Flake): Promise<Map<string, Edge>> {
    if (ancestors.some((each) => isSameRef(each, ref))) {
      throw new FirnError(`found circular import of flake '${showFlakeRef(ref)}'`);
    }
    const old = ownLockFile(this.#host, flake);
    const self = { path, place: async () => flake, old, oldRoot: path, unread: false, ancestors: [...ancestors, ref] };
    return this.#lockInputs(self, wantedInputs(this.#host, flake.manifest.inputs, path));
  }

  /** The input stays as it is, though overrides may yet change its own inputs. */
  async #keep(
    parent: Parent,
    path: InputPath,
    old: OwnEdge,
    beside: (() => Promise<Place>) | undefined,
  ): Promise<Edge> {
    const place = once(() => this.#find(old.lock.locked, true, beside, false) as Promise<Flake>);
    const isUpdatedBelow = this.#options.update?.some((each) =>
      inputPathKey(each).startsWith(inputPathKey([...path, ""])),
    );
    // A `follows` that no override accounts for is either the input's own or stale. Only its flake.nix can tell.
    const isUnexplained = ([name, edge]: [string, Edge]): boolean =>
      "follows" in edge && !this.#overrides.has(inputPathKey([...path, name]));
    const unread = !isUpdatedBelow && (parent.unread || ![...old.inputs].some(isUnexplained));
    const wanted = unread
      ? recordedInputs(old, parent.oldRoot)
      : wantedInputs(this.#host, (await place()).manifest.inputs, path);
    return { lock: old.lock, inputs: await this.#lockInputs({ ...parent, path, place, old, unread }, wanted) };
  }

  async #find(
    ref: FlakeRef,
    asFlake: boolean,
    beside: (() => Promise<Place>) | undefined,
    byUser: boolean,
  ): Promise<Place> {
    const host = this.#host;
    if (beside) return asFlake ? readFlake(host, await beside()) : beside();
    const shared = (this.#options.useRegistries ?? host.settings.get("use-registries")) ? SHARED_REGISTRIES : [];
    const resolved = await resolveFlakeRef(host, ref, byUser ? ALL_REGISTRIES : shared);
    return asFlake ? loadFlake(host, resolved) : { fetched: await host.fetcher.fetch(resolved.input), dir: ref.dir };
  }
}

function isFlake(place: Place): place is Flake {
  return "manifest" in place;
}

function recordedInputs({ inputs }: LockNode, root: InputPath): Map<string, WantedInput> {
  const wanted = (edge: Edge): WantedInput =>
    "follows" in edge
      ? { follows: [...root, ...edge.follows], isFlake: true }
      : { ref: edge.lock.original, isFlake: edge.lock.isFlake };
  return new Map([...inputs].map(([name, edge]) => [name, wanted(edge)]));
}

function satisfies({ original, parent }: Lock, ref: FlakeRef, relativeTo: InputPath | undefined): boolean {
  return (
    JSON.stringify(parent) === JSON.stringify(relativeTo) && isSameRef(withoutDirInUrl(original), withoutDirInUrl(ref))
  );
}

/** Old versions of Nix left `dir` in the URL as well. */
function withoutDirInUrl(ref: FlakeRef): FlakeRef {
  if (!ref.dir || !ref.input.url?.includes("dir=")) return ref;
  return { ...ref, input: { ...ref.input, url: printUrl(withoutParameters(parseUrl(ref.input.url), ["dir"])) } };
}
