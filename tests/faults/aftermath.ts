import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { expect } from "vitest";
import type { Machine } from "../support/machine.ts";
import { HAS_PEER, peerNix } from "../support/peer.ts";

/** Lines of nix.conf with which Firn and C++ Nix can both build, as any user, from unsigned caches on loopback. */
export const SETTINGS = [
  "build-users-group =",
  "require-drop-supplementary-groups = false",
  "require-sigs = false",
  "substitute = true",
  "max-jobs = 2",
];

/** `within` goes before each command. */
async function expectSoundStore(machine: Machine, within: string[], firn: string) {
  for (const nix of [[firn], ...(HAS_PEER ? [peerNix()] : [])]) {
    await machine.ok([...within, ...nix, "store", "verify", "--all", "--no-trust"]);
  }
}

/** Roots a path, and gives the check that both Nixes find the store sound and that the path is still there. */
export async function withRootedPath(machine: Machine, within: string[] = [], firn = "nix") {
  machine.write({ precious: "rooted" });
  const path = await machine.ok([...within, firn, "store", "add", "precious"]);
  await machine.ok([...within, firn, "build", "-o", "root", path]);
  return async () => {
    await expectSoundStore(machine, within, firn);
    expect(await machine.ok([...within, "cat", "root"])).toBe("rooted");
  };
}

/** What is in the store, among the build directories, in `TMPDIR` and among the cache's drafts without being a valid path. */
export async function litterOf(machine: Machine) {
  const valid = new Set((await machine.nix("path-info", "--all")).split("\n"));
  const entries = (folder: string) => (existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []);
  const folders = [machine.storeDir, join(machine.root, "state/builds"), join(machine.root, "tmp")];
  const cached = entries(join(machine.root, "home/.cache/firn")).filter((path) => statSync(path).isDirectory());
  const drafts = cached.flatMap(entries).filter((path) => basename(path).startsWith("firn-tmp-"));
  return [...folders.flatMap(entries).filter((path) => !valid.has(path) && !path.endsWith("/.links")), ...drafts];
}

/** The processes whose environment mentions `text`. A builder's mentions its store, and passes that on. */
function processesMentioning(text: string) {
  return readdirSync("/proc").filter((pid) => {
    try {
      return /^\d+$/.test(pid) && readFileSync(`/proc/${pid}/environ`, "latin1").includes(text);
    } catch {
      return false;
    }
  });
}

export async function expectNoBuilders(machine: Machine) {
  await expect.poll(() => processesMentioning(`NIX_STORE=${machine.storeDir}\0`), { timeout: 10_000 }).toEqual([]);
}

/** Files for a tree that takes a moment to add, each of which mentions `mark`. */
export function manyFiles(folder: string, mark: string | number, count = 300) {
  return Object.fromEntries(
    Array.from({ length: count }, (_, n) => [`${folder}/${n % 10}/${n}`, `${mark} ${n % 40}\n`.repeat(200)]),
  );
}
