import { posix } from "node:path";
import { bufferOf } from "../base/bytes.ts";
import { FirnError, isFirnError, isSystemError, toFirnError } from "../base/errors.ts";
import { NOWHERE } from "../evaluation/cursor.ts";
import type { DeclaredInput, Manifest } from "../evaluation/fetching/manifest.ts";
import type { FetchedInput } from "../fetch/fetcher.ts";
import { inputFromAttributes, omit } from "../fetch/input.ts";
import { showInput } from "../fetch/scheme.ts";
import { type InputPath, parseInputPath } from "./input-path.ts";
import { parseLockFile } from "./lock-file.ts";
import { emptyLockFile, type LockNode } from "./lock-graph.ts";
import { type FlakeRef, flakeRefFromAttributes, parseFlakeRef } from "./reference.ts";
import type { FlakeHost } from "./resolve.ts";

/** A folder in a fetched tree. */
export interface Place {
  readonly fetched: FetchedInput;
  readonly dir: string;
}

export interface Flake extends Place {
  readonly manifest: Manifest;
}

/** What a flake asks for as one of its inputs. With neither `ref` nor `follows`, its name is looked up. */
export interface WantedInput {
  readonly ref?: FlakeRef | undefined;
  /** Named from the top-level flake. */
  readonly follows?: InputPath | undefined;
  readonly isFlake: boolean;
  /** What it wants for that input's own inputs. */
  readonly inputs?: ReadonlyMap<string, WantedInput>;
}

const SELF_ATTRIBUTES = ["submodules", "lfs"];

/** Fetches a flake and reads its flake.nix. If that asks for submodules or LFS files, it is fetched again with them. */
export async function loadFlake(host: FlakeHost, { input, dir }: FlakeRef): Promise<Flake> {
  const flake = await readFlake(host, { fetched: await host.fetcher.fetch(input), dir });
  const wishes = Object.entries(flake.manifest.self);
  const unknown = wishes.find(([name]) => !SELF_ATTRIBUTES.includes(name));
  if (unknown) throw new FirnError(`flake 'self' attribute '${unknown[0]}' is not supported`);
  if (input.type !== "git" || wishes.every(([name, value]) => input[name] === value)) return flake;

  host.events.say("debug", `refetching input '${showInput(input)}' due to self attribute`);
  return readFlake(host, { fetched: await fetchWider(host, flake), dir });
}

export async function readFlake({ evaluator }: FlakeHost, { fetched, dir }: Place): Promise<Flake> {
  const { name, tree } = fetched;
  return { fetched, dir, manifest: await evaluator.ask(NOWHERE, "readFlake", { fetched: { name, tree }, dir }) };
}

/** Where a relative path leads from a flake's folder. */
export function placeBeside({ fetched, dir }: Place, path: string): Place {
  return { fetched, dir: posix.join(`./${dir}`, path).replace(/\/$/, "").replace(/^\.$/, "") };
}

export function ownLockFile(host: FlakeHost, { manifest: { lockFile } }: Flake): LockNode {
  return lockFile ? parseLockFile(host, bufferOf(lockFile.contents), lockFile.name) : emptyLockFile();
}

/** `path` is the flake's own, which its `follows` start from. */
export function wantedInputs(
  host: FlakeHost,
  declared: Manifest["inputs"],
  path: InputPath,
): ReadonlyMap<string, WantedInput> {
  return new Map(declared.map((input) => [input.name, wantedInput(host, input, path)]));
}

function wantedInput(host: FlakeHost, declared: DeclaredInput, path: InputPath): WantedInput {
  const { name, attributes, follows, isFlake, location } = declared;
  const inputs = wantedInputs(host, declared.inputs, path);
  try {
    const { url, ...others } = attributes;
    const [stray] = "type" in others ? [] : Object.keys(others);
    if (stray !== undefined) {
      const hint =
        "Without 'type', an input has only 'url', 'flake', 'follows' and 'inputs'. The rest goes in the URL.";
      throw new FirnError(`unexpected flake input attribute '${stray}'`, { hint });
    }
    const written = typeof url === "string" && !("type" in others) ? url : undefined;
    const fromUrl = written === undefined ? undefined : parseFlakeRef(host, written, { isFlake, keepRelative: true });
    const ref = "type" in others ? flakeRefFromAttributes(attributes) : fromUrl;
    if (ref && follows !== undefined)
      throw new FirnError("flake input has both a flake reference and a follows attribute");
    return { ref, follows: follows === undefined ? undefined : [...path, ...parseInputPath(follows)], isFlake, inputs };
  } catch (error) {
    const { message, hint } = toFirnError(error);
    throw new FirnError(message, { hint, location, trace: [{ message: `while reading the flake input '${name}'` }] });
  }
}

/**
 * A clean work tree stands for its commit, whose submodules can be fetched even if they are not checked out. Where the
 * files on disk are just those, they are read in place, so that cached results outlive the commit.
 */
async function fetchWider({ fetcher }: FlakeHost, { fetched, manifest }: Flake): Promise<FetchedInput> {
  const input = inputFromAttributes({ ...omit(fetched.input, "narHash", "__final"), ...manifest.self });
  const rev = await fetcher.attribute(fetched, "rev");
  if (rev === undefined) return fetcher.fetch(input);
  const ref = await fetcher.attribute(fetched, "ref");
  const commit = await fetcher.fetch(inputFromAttributes({ ...input, rev, ...(ref && { ref }) }));
  const { git } = fetched.tree;
  if (!git || !ref) return commit;
  try {
    const onDisk = await fetcher.narHash({ ...fetched.tree, git: { ...git, submodules: input.submodules === true } });
    const inPlace = onDisk === commit.tree.narHash && (await fetcher.fetch(input));
    return inPlace && (await fetcher.attribute(inPlace, "rev")) === rev ? inPlace : commit;
  } catch (error) {
    // A checkout that cannot be read does not matter.
    if (isFirnError(error, "failure", "not-found", "bad-format") || isSystemError(error)) return commit;
    throw error;
  }
}
