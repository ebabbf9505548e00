import { join } from "node:path";
import { onTestFinished } from "vitest";
import { collect, streamOf } from "../../src/base/streams.ts";
import { hashData } from "../../src/formats/hashing.ts";
import { narOfFile } from "../../src/formats/nar/dump.ts";
import { makeStorePath } from "../../src/formats/store-path.ts";
import { openStore } from "../../src/store/open.ts";

/** A store that is closed when the test ends. */
export async function openForTest(context, url?: string) {
  const store = await openStore(context, url);
  onTestFinished(() => store.close());
  return store;
}

/** The URL of a further local store, which has the context's store directory but keeps its files elsewhere. */
export function otherStoreUrl({ cwd }, name = "other") {
  return `local?real=${join(cwd, name, "store")}&state=${join(cwd, name, "state")}&log=${join(cwd, name, "log")}`;
}

/** A file as a build would leave it: neither signed nor content-addressed. */
export function plainFile(storeDir: string, name: string, contents: string | Uint8Array = name, references = []) {
  const nar = narOfFile(Buffer.from(contents));
  const narHash = hashData("sha256", nar);
  const path = makeStorePath(storeDir, "output:out", narHash, name);
  return { nar, info: { path, narHash, narSize: nar.length, references, ultimate: false, signatures: [] } };
}

export async function addPlainFile(store, name: string, contents?: string | Uint8Array, references = []) {
  const { info, nar } = plainFile(store.storeDir, name, contents, references);
  await store.addNar(info, streamOf(nar), { checkSignatures: false });
  return info.path;
}

export async function narText(store, path) {
  return (await collect(store.readNar(path))).toString("latin1");
}
