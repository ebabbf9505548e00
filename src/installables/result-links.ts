import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildSuccess } from "../store/builder.ts";
import { realPathOf } from "../store/capabilities.ts";
import type { Session } from "./session.ts";

/** `result`, `result-dev`, `result-1`, `result-1-dev`. The first derivation has no number. */
export function resultLinkName(prefix: string, number: number | undefined, output = "out"): string {
  return [prefix, number, output === "out" ? undefined : output].filter(Boolean).join("-");
}

/** Links to each path that was built, and keeps it from the collector for as long as the link exists. */
export async function linkResults(session: Session, results: readonly BuildSuccess[], prefix: string): Promise<void> {
  for (const [index, { path, outputs }] of results.entries()) {
    const links = path.kind === "opaque" ? [["out", path.path] as const] : outputs;
    for (const [output, target] of links) await linkResult(session, target, resultLinkName(prefix, index, output));
  }
}

/** A store at the far end of a connection has nothing to link to. */
export async function linkResult(session: Session, path: StorePath, link: string): Promise<void> {
  const store = await session.store();
  if (store.files) await store.roots?.addRoot(path, resolve(session.cwd, link));
}

/** For a store under another root: where a path's files are, if its name leads nowhere on this machine. */
export async function hiddenLocation(session: Session, path: StorePath): Promise<string | undefined> {
  const store = await session.store();
  const relocated = store.files !== undefined && store.files.realStoreDir !== store.storeDir;
  return relocated && !existsSync(path) ? realPathOf(store, path) : undefined;
}
