import { type Bytes, toText } from "../base/bytes.ts";
import { FirnError } from "../base/errors.ts";
import { PackageConflict } from "../build/builtins/link-packages.ts";
import { isLocked } from "../fetch/input.ts";
import type { LockOptions } from "../flake/lock.ts";
import { parseFlakeRef, printFlakeRef } from "../flake/reference.ts";
import { type Built, build, builtPaths } from "../installables/build.ts";
import { flakeInstallable, type Installable } from "../installables/installable.ts";
import type { Session } from "../installables/session.ts";
import { editManifest, readManifest } from "./contents.ts";
import {
  addElement,
  DEFAULT_PRIORITY,
  describeElement,
  type Element,
  type Manifest,
  naturalName,
  type Origin,
} from "./manifest.ts";

/** Gives the names of the elements to act on. */
export type Selection = (manifest: Manifest) => string[];

export async function addPackages(
  session: Session,
  profile: string,
  installables: readonly Installable[],
  priority: number | undefined,
): Promise<void> {
  const elements = await buildElements(session, installables, priority);
  let result: Manifest = new Map();
  try {
    await editManifest(session, profile, (manifest) => {
      result = manifest;
      const { size } = manifest;
      for (const element of elements) {
        const twin = [...manifest].find(([, other]) => isSamePackage(element, other));
        if (twin) session.events.warn(`'${twin[0]}' is already added`);
        else addElement(manifest, element);
      }
      return manifest.size > size;
    });
  } catch (error) {
    throw (error instanceof PackageConflict && explainConflict(error, result)) || error;
  }
}

export function removePackages(session: Session, profile: string, selection: Selection): Promise<void> {
  const { events } = session;
  return editManifest(session, profile, (manifest) => {
    const names = selection(manifest);
    for (const name of names) {
      events.say("notice", `removing '${describeElement(manifest.get(name)!)}'`);
      manifest.delete(name);
    }
    if (names.length > 0) events.say("info", `removed ${names.length} packages, kept ${manifest.size} packages`);
    else events.warn("No packages to remove. Use 'nix profile list' to see the current profile.");
    return names.length > 0;
  });
}

/** Builds packages again from the latest version of their flakes. */
export async function upgradePackages(
  session: Session,
  profile: string,
  selection: Selection,
  lockOptions: LockOptions,
): Promise<void> {
  const { events } = session;
  const old = await readManifest(session, profile);
  const names = selection(old);
  const sources = new Map<string, Installable>();
  for (const name of names) {
    const source = latestSource(session, old.get(name)!, lockOptions);
    if (source) sources.set(name, source);
  }
  if (names.length === 0) events.warn("No packages to upgrade. Use 'nix profile list' to see the current profile.");
  else if (sources.size === 0) events.warn("Found some packages but none of them could be upgraded.");
  if (sources.size === 0) return;

  const upgraded = await buildElements(session, [...sources.values()], undefined);
  await editManifest(session, profile, (manifest) => {
    for (const [index, name] of [...sources.keys()].entries()) {
      const element = manifest.get(name);
      const { origin, storePaths } = upgraded[index]!;
      if (!element) continue;
      const from = element.origin?.url;
      if (from !== origin?.url)
        events.say("info", `upgrading '${origin?.attrPath}' from flake '${from}' to '${origin?.url}'`);
      manifest.set(name, { ...element, origin, storePaths });
    }
    return true;
  });
}

function latestSource(session: Session, element: Element, lockOptions: LockOptions): Installable | undefined {
  const { origin } = element;
  const ref = origin && parseFlakeRef(session, origin.originalUrl);
  if (ref && !isLocked(ref.input, session.settings)) {
    return flakeInstallable(ref, "", { defaults: [origin.attrPath], prefixes: [] }, lockOptions, origin.outputs);
  }
  const reason = ref
    ? "added from a locked flake reference so it can't be upgraded"
    : "not added from a flake, so it can't be checked for upgrades";
  session.events.warn(`Found package '${describeElement(element)}', but it was ${reason}!`);
  return undefined;
}

/** One element for each installable that gives any path. */
async function buildElements(
  session: Session,
  installables: readonly Installable[],
  priority: number | undefined,
): Promise<Element[]> {
  const all = await build(session, installables);
  const elements: Element[] = [];
  for (const installable of installables) {
    const results = all.filter((each) => each.installable === installable);
    const [first] = results;
    if (!first) continue;
    const own = priority ?? (first.value && (await session.evaluator.ask(first.value.cursor, "priority", null)));
    const storePaths = [...new Set(builtPaths(results))].sort();
    elements.push({
      storePaths,
      active: true,
      priority: own ?? DEFAULT_PRIORITY,
      origin: await originOf(session, first),
    });
  }
  return elements;
}

async function originOf({ fetcher }: Session, { installable, value }: Built): Promise<Origin | undefined> {
  if (installable.kind !== "flake" || !value?.flake) return undefined;
  const { fetched, resolved } = value.flake;
  return {
    originalUrl: printFlakeRef(installable.ref),
    url: printFlakeRef({ input: await fetcher.lock(fetched), dir: resolved.dir }),
    attrPath: value.attributePath,
    outputs: installable.outputs,
  };
}

function isSamePackage(a: Element, b: Element): boolean {
  if (a.priority !== b.priority || naturalName(a) !== naturalName(b)) return false;
  return (
    a.origin !== undefined && a.origin.originalUrl === b.origin?.originalUrl && a.origin.attrPath === b.origin.attrPath
  );
}

function explainConflict({ fileA, fileB, priority }: PackageConflict, manifest: Manifest): FirnError | undefined {
  const files = [fileA, fileB].map((file) => toText(file as Bytes));
  // A manifest lists new elements last.
  const owners = [...manifest].flatMap(([name, element]) =>
    files
      .filter((file) => element.storePaths.some((path) => file.startsWith(`${path}/`)))
      .map((file) => ({ name, element, file })),
  );
  const [old, added] = [owners[0], owners.at(-1)];
  if (!old || !added || old.name === added.name) return undefined;
  const add = `  nix profile add ${added.element.origin ? describeElement(added.element) : added.element.storePaths.join(" ")}`;
  const paragraphs = [
    "An existing package already provides the following file:",
    `  "${old.file}"`,
    "This is the conflicting file from the new package:",
    `  "${added.file}"`,
    "To remove the existing package:",
    `  nix profile remove ${old.name}`,
    "The new package can also be added next to the existing one by assigning a different priority.\n" +
      `The conflicting packages have a priority of ${priority}.\nTo prioritise the new package:`,
    `${add} --priority ${priority - 1}`,
    "To prioritise the existing package:",
    `${add} --priority ${priority + 1}`,
  ];
  return new FirnError(paragraphs.join("\n\n"));
}
