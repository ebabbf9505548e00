import { nameOf, type StorePath } from "../formats/store-path.ts";
import { parsePackageName } from "../formats/version.ts";
import { closureOf } from "../store/closure.ts";
import type { Store } from "../store/store.ts";
import { describeElement, type Element, type Manifest } from "./manifest.ts";

/** How one package differs between two closures or generations. */
export interface PackageChange {
  readonly name: string;
  readonly before: readonly string[];
  readonly after: readonly string[];
  /** Zero where it is too small to mention. */
  readonly growth: number;
}

const NOTABLE_GROWTH = 8 * 1024;
/** An output's name cannot be told from a version's last word, so this takes both. */
const OUTPUT_SUFFIX = /-([a-z]+|lib32|lib64)$/;

/** The versions that left and came, and the change in size, for each package name. */
export async function diffClosures(store: Store, from: StorePath, to: StorePath): Promise<PackageChange[]> {
  const [before, after] = [await packagesIn(store, from), await packagesIn(store, to)];
  return namesIn(before, after).flatMap((name) => {
    const [was, is] = [before.get(name), after.get(name)];
    const growth = (is?.size ?? 0) - (was?.size ?? 0);
    const change = {
      name,
      before: [...(was?.versions ?? [])].filter((version) => !is?.versions.has(version)),
      after: [...(is?.versions ?? [])].filter((version) => !was?.versions.has(version)),
      growth: Math.abs(growth) >= NOTABLE_GROWTH ? growth : 0,
    };
    return change.before.length + change.after.length > 0 || change.growth !== 0 ? [change] : [];
  });
}

async function packagesIn(
  store: Store,
  root: StorePath,
): Promise<Map<string, { versions: Set<string>; size: number }>> {
  const packages = new Map<string, { versions: Set<string>; size: number }>();
  for (const { path, narSize } of (await closureOf(store, [root])).values()) {
    const { name, version } = parsePackageName(nameOf(path).replace(OUTPUT_SUFFIX, ""));
    const { versions = new Set<string>(), size = 0 } = packages.get(name) ?? {};
    packages.set(name, { versions: versions.add(version), size: size + narSize });
  }
  return packages;
}

/** The elements whose versions differ. */
export function diffManifests(before: Manifest, after: Manifest): PackageChange[] {
  return namesIn(before, after).flatMap((name) => {
    const [was, is] = [before.get(name), after.get(name)];
    const change = { name: describeElement((was ?? is)!), before: versionsOf(was), after: versionsOf(is), growth: 0 };
    return printVersions(change.before) === printVersions(change.after) ? [] : [change];
  });
}

function versionsOf(element: Element | undefined): string[] {
  return element?.storePaths.map((path) => parsePackageName(nameOf(path)).version) ?? [];
}

/** `∅` stands for none, and `ε` for an empty one. */
export function printVersions(versions: readonly string[]): string {
  return [...new Set(versions.map((version) => version || "ε"))].sort().join(", ") || "∅";
}

function namesIn(...tables: ReadonlyMap<string, unknown>[]): string[] {
  return [...new Set(tables.flatMap((table) => [...table.keys()]))].sort();
}
