// The stream of `nix-store --export`: for each path a 1, its archive and a trailer; then a 0.

import { settleAll } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { FirnError, formatError } from "../base/errors.ts";
import { Spool } from "../base/spool.ts";
import { type ByteStream, tap } from "../base/streams.ts";
import { printPrefixedHash, zeroHash } from "../formats/hash.ts";
import { Hasher } from "../formats/hashing.ts";
import { takeNar } from "../formats/nar/parse.ts";
import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import { encode, maybe, number, record, text } from "../formats/wire/codec.ts";
import * as common from "../formats/wire/common.ts";
import type { WireReader } from "../formats/wire/reader.ts";
import { sortPathInfos } from "./closure.ts";
import { requirePathInfo } from "./queries.ts";
import type { AddOptions, Store } from "./store.ts";

const TRAILER_MAGIC = 0x4558494e;
const TRAILER = record({
  path: common.path,
  references: common.paths,
  deriver: common.optionalPath,
  signature: maybe(text),
});

/** Refuses to pass on a path that has been damaged, since the stream carries no hash to tell by. */
export async function* exportPaths(store: Store, paths: readonly StorePath[]): ByteStream {
  const dialect = { storeDir: store.storeDir, version: 0 };
  for (const info of sortPathInfos(await settleAll(paths.map((path) => requirePathInfo(store, path))))) {
    const hasher = new Hasher("sha256");
    yield encode(dialect, number, 1);
    yield* tap(store.readNar(info.path), (piece) => hasher.update(piece));
    const hash = hasher.finish();
    if (hash !== info.narHash && info.narHash !== zeroHash("sha256")) {
      const [was, now] = [info.narHash, hash].map((each) => printPrefixedHash(each, "nix32"));
      throw new FirnError(`hash of path '${info.path}' has changed from '${was}' to '${now}'!`);
    }
    yield Buffer.concat([encode(dialect, number, TRAILER_MAGIC), encode(dialect, TRAILER, info)]);
  }
  yield encode(dialect, number, 0);
}

/** Reads the whole stream first, so that a damaged or incomplete one adds nothing. */
export async function importPaths(
  context: Context,
  store: Store,
  reader: WireReader,
  options: AddOptions,
): Promise<StorePath[]> {
  const spool = new Spool((store.local && store.files?.realStoreDir) ?? context.directories.temporary);
  try {
    const infos = await readEntries(reader, spool);
    await requireClosed(store, infos);
    let offset = 0;
    for (const info of infos) {
      await store.addNar(info, spool.open(offset, offset + info.narSize), options);
      offset += info.narSize;
    }
    return infos.map(({ path }) => path);
  } finally {
    await spool.close();
  }
}

async function readEntries(reader: WireReader, spool: Spool): Promise<PathInfo[]> {
  const infos: PathInfo[] = [];
  for (let more = await reader.number(); more !== 0; more = await reader.number()) {
    if (more !== 1) throw formatError("input doesn't look like something created by 'nix-store --export'");
    const hasher = new Hasher("sha256");
    await spool.fill(tap(takeNar(reader), (piece) => hasher.update(piece)));
    const [narHash, narSize] = [hasher.finish(), hasher.size];
    if ((await reader.number()) !== TRAILER_MAGIC) throw formatError("Nix archive cannot be imported; wrong format");
    const { path, references, deriver } = await TRAILER.read(reader);
    infos.push({ path, references, deriver, narHash, narSize, ultimate: false, signatures: [] });
  }
  return infos;
}

async function requireClosed(store: Store, infos: readonly PathInfo[]): Promise<void> {
  const wanted = [...new Set(infos.flatMap(({ references }) => references))];
  await store.protect(wanted);
  const available = await store.queryValidPaths(wanted);
  for (const { path, references } of infos) {
    available.add(path);
    const missing = references.find((reference) => !available.has(reference));
    if (!missing) continue;
    throw new FirnError(`cannot import '${path}', because its reference '${missing}' is not valid`, {
      kind: "invalid-path",
      hint: "Export whole closures: nix-store --export $(nix-store --query --requisites <paths>)",
    });
  }
}
