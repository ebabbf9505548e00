import { resolve } from "node:path";
import type { Bytes } from "../../base/bytes.ts";
import type { SourceTree } from "../../base/source-tree.ts";
import { type StorePath, splitStorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import { treeAt } from "../../store/add-tree.ts";
import { realPathOf } from "../../store/capabilities.ts";
import { followLinksToStore } from "../../store/follow-links.ts";
import { requirePathInfo } from "../../store/queries.ts";
import type { Store } from "../../store/store.ts";
import { innerPath } from "./files.ts";

export interface ObjectFile {
  readonly store: Store;
  readonly storePath: StorePath;
  readonly inner: Bytes;
  /** The object, where it can be read in place rather than as an archive. */
  readonly tree: SourceTree | undefined;
}

/** Finds the valid store object that an argument such as `/nix/store/…-hello/bin` lies in. */
export async function objectFileOf(session: Session, argument: string): Promise<ObjectFile> {
  const store = await session.store();
  const path = resolve(session.cwd, argument);
  const { storePath, rest } = splitStorePath(store.storeDir, followLinksToStore(store.storeDir, path) ?? path);
  await requirePathInfo(store, storePath);
  const tree = store.files && treeAt(session, realPathOf(store, storePath));
  return { store, storePath, inner: innerPath(rest), tree };
}
