import { successesOf } from "../../build/failure.ts";
import { type DerivedPath, opaque } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import type { BuildMode, BuildSuccess } from "../../store/builder.ts";
import type { RootFlags } from "../flags/roots.ts";

export async function realise(
  session: Session,
  paths: readonly DerivedPath[],
  mode?: BuildMode,
): Promise<BuildSuccess[]> {
  return successesOf(session.events, await (await session.builder()).build(paths, { mode }));
}

/** Downloads or builds a damaged path again. */
export async function repairPath(session: Session, path: StorePath): Promise<void> {
  await realise(session, [opaque(path)], "repair");
}

/** What to print for each result's outputs: their new roots, or else their paths. */
export async function rootResults(
  session: Session,
  flags: RootFlags,
  results: readonly BuildSuccess[],
  quiet: boolean,
): Promise<string[]> {
  const store = await session.store();
  const printed: string[] = [];
  for (const [index, { path, outputs }] of results.entries()) {
    const names: string[] = [];
    for (const [output, outPath] of path.kind === "opaque" ? [["out", path.path] as const] : outputs) {
      names.push(await flags.addRoot(session, store, outPath, { index, output, quiet }));
    }
    printed.push(...names.sort());
  }
  return printed;
}
