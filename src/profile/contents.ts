import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encodeText } from "../base/bytes.ts";
import { temporaryFolder } from "../base/locked-folder.ts";
import { DiskTree } from "../base/source-tree.ts";
import { linkPackages } from "../build/builtins/link-packages.ts";
import { printExactJson } from "../formats/exact-json.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Session } from "../installables/session.ts";
import { addTree } from "../store/add-tree.ts";
import { withStagingFolder } from "../store/local/files.ts";
import { onDisk, readLocatedFile } from "../store/locate-file.ts";
import type { Store } from "../store/store.ts";
import { isActive, priorityOf } from "./classic/package.ts";
import { readInstalled } from "./classic/user-environment.ts";
import { changeProfile } from "./generations.ts";
import { addElement, DEFAULT_PRIORITY, type Manifest, manifestToJson, parseManifest } from "./manifest.ts";

/** What a profile or one of its generations holds, even if `nix-env` made it. */
export async function readManifest(session: Session, profile: string): Promise<Manifest> {
  const store = await session.store();
  const file = join(profile, "manifest.json");
  const text = readLocatedFile(store, file);
  if (text !== undefined) return parseManifest(store.storeDir, text, file);
  const manifest: Manifest = new Map();
  for (const { outputs, meta } of await readInstalled(session, profile)) {
    const element = {
      storePaths: Object.values(outputs),
      active: isActive(meta),
      priority: priorityOf(meta) ?? DEFAULT_PRIORITY,
    };
    addElement(manifest, element);
  }
  return manifest;
}

/** `edit` changes the manifest in place, and says whether it did. */
export async function editManifest(
  session: Session,
  profile: string,
  edit: (manifest: Manifest) => boolean,
): Promise<void> {
  await changeProfile(session, await session.store(), profile, async () => {
    const manifest = await readManifest(session, profile);
    return edit(manifest) ? storeManifest(session, manifest) : undefined;
  });
}

/** Adds a folder that holds the manifest, and links to the files of its packages. */
async function storeManifest(session: Session, manifest: Manifest): Promise<StorePath> {
  const store = await session.store();
  const elements = [...manifest.values()];
  const references = [...new Set(elements.flatMap(({ storePaths }) => storePaths))].sort();
  await store.protect(references);
  const packages = elements.flatMap(({ active, priority, storePaths }) =>
    active ? storePaths.map((path) => ({ path, priority })) : [],
  );
  return withWorkFolder(session, store, async (folder) => {
    linkPackages(folder, packages, {
      locate: (path) => onDisk(store, path),
      warn: (text) => session.events.warn(text),
    });
    writeFileSync(join(folder, "manifest.json"), encodeText(printExactJson(manifestToJson(manifest))));
    return (await addTree(session, store, { name: "profile", tree: new DiskTree(folder), references })).path;
  });
}

function withWorkFolder<T>(session: Session, store: Store, work: (folder: string) => Promise<T>): Promise<T> {
  return store.local && store.files
    ? withStagingFolder(store.files.realStoreDir, work)
    : temporaryFolder(session).use(work);
}
