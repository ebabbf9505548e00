import { existsSync, readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { toBytes } from "../base/bytes.ts";
import type { Context } from "../base/context.ts";
import { isSystemError, messageOf } from "../base/errors.ts";
import { nameOfInput, narHashOf } from "../fetch/input.ts";
import type { LockedFlake } from "../flake/lock.ts";
import { textPath } from "../formats/content-address.ts";
import { printHash } from "../formats/hash.ts";
import { hashBytes } from "../formats/hashing.ts";
import type { StorePath } from "../formats/store-path.ts";
import { isPlainPath } from "../installables/file-argument.ts";
import type { Installable } from "../installables/installable.ts";
import type { Session } from "../installables/session.ts";
import { replaceLink } from "../store/local/files.ts";
import { isValidPath } from "../store/queries.ts";
import type { DevelopmentShell } from "./develop.ts";

/** Beside each root is a link to its project. The collector passes over a root whose project is gone. */
const CONDITION = ".while";

/** Keeps a local project's shell, and what it takes to evaluate it again, in place of the one that was entered before. */
export async function keepShell(
  session: Session,
  installable: Installable,
  shell: DevelopmentShell,
  tools: readonly StorePath[],
): Promise<void> {
  const store = await session.store();
  const project = projectOf(installable, shell);
  if (!project || !store.roots || !session.settings.get("keep-dev-shells")) return;

  const inputs = shell.value?.flake ? await storedInputs(session, shell.value.flake) : [];
  const wanted = [shell.path, ...(shell.drvPath ? [shell.drvPath] : []), ...tools, ...inputs];
  await store.protect(wanted);
  const references = [...(await store.queryValidPaths(wanted))].sort();
  const text = toBytes(references.join("\n"));
  const path = textPath(store.storeDir, "dev-shell", text, references);
  await store.addTexts([{ path, text, references }]);

  const identity = JSON.stringify([store.url, project, shell.value?.attributePath]);
  const link = join(rootsFolder(session), printHash(hashBytes("sha1", toBytes(identity)), "nix32"));
  try {
    if (!existsSync(link + CONDITION)) replaceLink(project, link + CONDITION);
    await store.roots.addRoot(path, link);
    forgetLostProjects(session);
  } catch (error) {
    if (!isSystemError(error)) throw error;
    session.events.warn(`this shell will not survive a garbage collection: ${messageOf(error)}`);
  }
}

/** Removes the roots of projects that are gone, which the collector of C++ Nix would go on honouring. */
export function forgetLostProjects(context: Context): void {
  const folder = rootsFolder(context);
  for (const name of existsSync(folder) ? readdirSync(folder) : []) {
    const condition = join(folder, name);
    if (!name.endsWith(CONDITION) || existsSync(condition)) continue;
    try {
      for (const link of [condition.slice(0, -CONDITION.length), condition]) rmSync(link, { force: true });
    } catch (error) {
      // In a read-only home they have to stay, and Firn's own collector passes over them.
      if (!isSystemError(error, "EACCES", "EPERM", "EROFS")) throw error;
    }
  }
}

function rootsFolder({ directories }: Context): string {
  return join(directories.userState, "dev-shells");
}

/** The folder of the shell's flake, if it is one that the user edits. */
export function flakeFolderOf({ value }: DevelopmentShell): string | undefined {
  if (!value?.flake || value.flake.fetched.tree.narHash) return undefined;
  return resolve(value.flake.fetched.tree.folder, value.flake.resolved.dir);
}

/** The user's own folder or file that the shell comes from. */
function projectOf(installable: Installable, shell: DevelopmentShell): string | undefined {
  if (installable.kind === "flake") return flakeFolderOf(shell);
  const root = installable.kind === "expression" ? installable.source.root : undefined;
  return root?.kind === "file" && isPlainPath(root.file) ? resolve(root.baseDir, root.file) : undefined;
}

/** Those that evaluation has fetched are copied to the store, since a cache may be deleted at any time. */
async function storedInputs({ fetcher }: Session, flake: LockedFlake): Promise<StorePath[]> {
  const store = await fetcher.store();
  const paths: StorePath[] = [];
  for (const { input } of Object.values(flake.graph)) {
    const narHash = narHashOf(input);
    if (!narHash) continue;
    const path = await fetcher.storePathOf(nameOfInput(input), narHash);
    await store.protect([path]);
    if (!(await isValidPath(store, path)) && fetcher.trees.find(narHash))
      await fetcher.copyToStore(await fetcher.fetch(input));
    paths.push(path);
  }
  return paths;
}
