import { built, type DerivedPath, opaque, parseDerivedPath, printDerivedPath } from "../derived-path.ts";
import { type Hash, parseHash, printPrefixedHash } from "../hash.ts";
import type { PathInfo } from "../path-info.ts";
import { isDerivationPath } from "../store-path.ts";
import {
  boolean,
  type Codec,
  list,
  nothing,
  number,
  operation,
  record,
  set,
  since,
  text,
  unused,
  via,
} from "./codec.ts";
import {
  acknowledgement,
  buildOutcome,
  buildRequest,
  builtOutputs,
  contentAddress,
  optionalPath,
  path,
  pathInfo,
  paths,
  type WireBuildResult,
} from "./common.ts";

/** The protocol of `nix-store --serve`. Version 2.5 is that of Nix 2.3. */
export const SERVE = { clientMagic: 0x390c9deb, serverMagic: 0x5452eecb, major: 2, newest: 7, oldest: 5 } as const;

const details = record({
  deriver: optionalPath,
  references: paths,
  downloadSize: number,
  narSize: number,
  narHash: via<string, Hash>(
    text,
    (raw) => parseHash(raw, "sha256"),
    (hash) => printPrefixedHash(hash, "nix32"),
  ),
  ca: contentAddress,
  signatures: set(text),
});

/** Each after its path, up to an empty one. */
const pathInfos: Codec<readonly PathInfo[]> = {
  async read(reader) {
    const infos: PathInfo[] = [];
    for (let next = await optionalPath.read(reader); next; next = await optionalPath.read(reader)) {
      const { downloadSize: _, ...rest } = await details.read(reader);
      infos.push({ ...rest, path: next, ultimate: false });
    }
    return infos;
  },
  write(writer, infos) {
    for (const info of infos) {
      path.write(writer, info.path);
      details.write(writer, { ...info, downloadSize: info.narSize });
    }
    optionalPath.write(writer, undefined);
  },
};

/** Here a derivation on its own stands for all of its outputs. */
const derivedPath: Codec<DerivedPath> = via(
  text,
  (raw, { storeDir }) => {
    const parsed = parseDerivedPath(storeDir, raw, "!");
    return parsed.kind === "opaque" && isDerivationPath(parsed.path) ? built(parsed.path) : parsed;
  },
  (value) => printDerivedPath(value.kind === "built" && value.outputs === "all" ? opaque(value.drvPath) : value, "!"),
);

const limits = record({
  maxSilentTime: number,
  timeout: number,
  maxLogSize: number,
  repeats: number,
  enforceDeterminism: unused(boolean, false),
  keepFailed: since(7, boolean, false),
});

/** An exit status, and a message unless it is 0. */
const failure: Codec<{ readonly exitCode: number; readonly message: string } | undefined> = {
  async read(reader) {
    const exitCode = await reader.number();
    return exitCode === 0 ? undefined : { exitCode, message: await text.read(reader) };
  },
  write(writer, value) {
    writer.number(value?.exitCode ?? 0);
    if (value) text.write(writer, value.message);
  },
};

const buildResult: Codec<WireBuildResult> = record({ ...buildOutcome, outputs: since(6, builtOutputs, new Map()) });

/** A server that cannot answer says why on its standard error, and exits. */
export const SERVE_OPERATIONS = {
  queryValidPaths: operation(1, record({ protect: boolean, substitute: boolean, paths }), paths),
  queryPathInfos: operation(2, paths, pathInfos),
  /** The archive follows the reply. */
  readNar: operation(3, path, nothing),
  /** An export stream follows the request. */
  importPaths: operation(4, nothing, acknowledgement),
  buildPaths: operation(6, record({ paths: list(derivedPath), limits }), failure),
  queryClosure: operation(7, record({ includeOutputs: boolean, paths }), paths),
  buildDerivation: operation(8, record({ build: buildRequest, limits }), buildResult),
  /** The archive follows the request. */
  addNar: operation(9, pathInfo, acknowledgement),
};
