import type { Context } from "../base/context.ts";
import { FirnError } from "../base/errors.ts";
import type { Asker } from "../evaluation/asker.ts";
import type { FetchedInput, Fetcher } from "../fetch/fetcher.ts";
import { printInput, relativePathOf } from "../fetch/input.ts";
import { ALL_REGISTRIES, type RegistryName } from "../fetch/registries.ts";
import type { LockedFlake } from "./lock.ts";
import { findInput } from "./lock-graph.ts";
import type { FlakeRef } from "./reference.ts";

/** The part of a session that flakes need. */
export interface FlakeHost extends Context {
  readonly fetcher: Fetcher;
  readonly evaluator: Asker;
}

type Fetching = Pick<FlakeHost, "fetcher" | "settings">;

/** Looks a name such as `nixpkgs` up. Any other reference stays as it is. */
export async function resolveFlakeRef(
  { fetcher, settings }: Fetching,
  ref: FlakeRef,
  registries: readonly RegistryName[] = settings.get("use-registries") ? ALL_REGISTRIES : [],
): Promise<FlakeRef> {
  if (ref.input.type !== "indirect") return ref;
  if (registries.length === 0) {
    throw new FirnError(
      `'${printInput(ref.input)}' is an indirect flake reference, but registry lookups are not allowed`,
    );
  }
  const { input, dir } = await fetcher.registries.resolve(ref.input, registries);
  return { input, dir: dir ?? ref.dir };
}

/** The tree that a flake is in. Its flake.nix is not read. */
export async function fetchFlakeRef(host: Fetching, ref: FlakeRef): Promise<FetchedInput> {
  return host.fetcher.fetch((await resolveFlakeRef(host, ref)).input);
}

/** `--override-flake` */
export function overrideFlake({ fetcher }: Fetching, from: FlakeRef, to: FlakeRef): void {
  fetcher.registries.override({ from: from.input, to: to.input, dir: to.dir || undefined });
}

/** `--inputs-from`: each input of a flake becomes a name for its locked version. */
export function useInputsOf(host: Fetching, { lockFile }: LockedFlake): void {
  for (const id of lockFile.inputs.keys()) {
    const locked = findInput(lockFile, [id])?.lock?.locked;
    if (!locked || relativePathOf(locked.input) !== undefined) continue;
    overrideFlake(host, { input: { type: "indirect", id }, dir: "" }, locked);
  }
}
