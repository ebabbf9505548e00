import { readdirSync } from "node:fs";
import { onTestFinished } from "vitest";
import type { SettingOverrides } from "../../src/base/settings/settings.ts";
import { streamOf } from "../../src/base/streams.ts";
import { hashData } from "../../src/formats/hashing.ts";
import { dumpNar } from "../../src/formats/nar/dump.ts";
import type { PathInfo } from "../../src/formats/path-info.ts";
import { makeStorePath } from "../../src/formats/store-path.ts";
import { openStore } from "../../src/store/open.ts";
import type { Store } from "../../src/store/store.ts";
import { testContext } from "../support/context.ts";
import { file, memoryTree, type Node } from "../support/trees.ts";

/** A local store in a scratch folder. Each `open` stands for another process that uses it. */
export function testStore(settings: SettingOverrides = {}, parameters = "") {
  const context = testContext({ "fsync-metadata": false, "gc-reserved-space": 0, ...settings });
  const open = async (more = "") => {
    const store = await openStore(context, `local?root=${context.cwd}&${parameters}&${more}`);
    onTestFinished(() => store.close());
    return store;
  };
  /** Closes the store afterwards, so that its temporary roots end. */
  const use = async <T>(work: (store: Store) => Promise<T>) => {
    const store = await open();
    return work(store).finally(() => store.close());
  };
  const realStoreDir = `${context.cwd}/nix/store`;
  const entries = () =>
    readdirSync(realStoreDir)
      .filter((name) => name !== ".links")
      .sort();
  return { context, open, use, entries, realStoreDir, stateDir: `${context.cwd}/nix/var/nix` };
}

/** An input-addressed object, as another store would describe it. */
export function objectFor(store: Store, name: string, details: Partial<PathInfo> = {}, root: Node = file(name)) {
  const nar = Buffer.concat([...dumpNar(memoryTree(root))]);
  const narHash = hashData("sha256", nar);
  const path = makeStorePath(store.storeDir, "output:out", narHash, name);
  return {
    nar,
    info: { path, narHash, narSize: nar.length, references: [], ultimate: false, signatures: [], ...details },
  };
}

export async function addObject(store: Store, name: string, details?: Partial<PathInfo>, root?: Node) {
  const { info, nar } = objectFor(store, name, details, root);
  await store.addNar(info, streamOf(nar), { checkSignatures: false });
  return info.path;
}
