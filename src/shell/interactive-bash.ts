import { isFirnError } from "../base/errors.ts";
import { expressionCursor } from "../evaluation/cursor.ts";
import type { LockedFlake } from "../flake/lock.ts";
import { type FlakeRef, parseFlakeRef } from "../flake/reference.ts";
import { basePathOf } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import { build, builtPaths } from "../installables/build.ts";
import { flakeInstallable, type Installable } from "../installables/installable.ts";
import type { Session } from "../installables/session.ts";
import { locateFile } from "../store/locate-file.ts";

export interface Bash {
  readonly program: string;
  /** The package and its derivation. None for the machine's own Bash. */
  readonly paths: readonly StorePath[];
}

/** A builder's Bash has no line editing. This is the one from the flake's Nixpkgs, or else from the registry's. */
export function flakeBash(session: Session, flake: LockedFlake | undefined): Promise<Bash> {
  const search = { defaults: [], prefixes: [`legacyPackages.${session.settings.get("system")}.`] };
  const nixpkgs = nixpkgsOf(flake) ?? parseFlakeRef(session, "flake:nixpkgs");
  return buildBash(session, flakeInstallable(nixpkgs, "bashInteractive", search, { write: false, applyConfig: false }));
}

/** The Bash of `nix-shell`. */
export async function classicBash(session: Session): Promise<string> {
  if (session.env.NIX_BUILD_SHELL) return session.env.NIX_BUILD_SHELL;
  const source = expressionCursor("(import <nixpkgs> { }).bashInteractive", "/");
  const bash = await buildBash(session, { kind: "expression", source, attributePath: "", args: {}, outputs: ["out"] });
  return bash.program;
}

function nixpkgsOf(flake: LockedFlake | undefined): FlakeRef | undefined {
  const key = flake?.graph.root?.inputs.nixpkgs;
  const node = key === undefined ? undefined : flake?.graph[key];
  return node && { input: node.input, dir: node.dir };
}

/** Settles for the `bash` on PATH if the package cannot be had. */
async function buildBash(session: Session, installable: Installable): Promise<Bash> {
  const store = await session.store();
  let reason = "'bashInteractive' has no 'bin/bash'";
  try {
    const results = await build(session, [installable]);
    const path = builtPaths(results).find((each) => locateFile(store, `${each}/bin/bash`).stats);
    if (path) return { program: `${path}/bin/bash`, paths: [path, basePathOf(results[0]!.path)] };
  } catch (error) {
    if (!isFirnError(error) || session.signal.aborted) throw error;
    reason = error.message.split("\n")[0]!;
  }
  session.events.say("info", `using the bash on PATH, as there is none from Nixpkgs: ${reason}`);
  return { program: "bash", paths: [] };
}
