import { type ContentScheme, parseScheme, printScheme } from "../content-address.ts";
import { type DerivedPath, parseDerivedPath, printDerivedPath } from "../derived-path.ts";
import {
  boolean,
  type Codec,
  list,
  map,
  maybe,
  nothing,
  number,
  oneOf,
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
  pathDetails,
  pathInfo,
  paths,
  realisation,
  type WireBuildResult,
} from "./common.ts";

/** The protocol of `nix-daemon`. Version 1.34 is that of Nix 2.8. */
export const WORKER = { clientMagic: 0x6e697863, serverMagic: 0x6478696f, major: 1, newest: 38, oldest: 34 } as const;

/** After the magic numbers and versions, each side lists its optional features. Firn has none. */
export const features = since(38, set(text), []);

/** Then the client asks for things that no daemon does any more. */
export const clientGreeting = record({ cpu: maybe(number), reserveSpace: unused(boolean, false) });

export const serverGreeting = record({
  version: text,
  trusted: since(35, oneOf("trust", [undefined, true, false]), undefined),
});

const obsolete = unused(number, 0);
const mode = oneOf("build mode", ["normal", "repair", "check"]);
const flags = { repair: boolean, skipSignatures: boolean };
const cpuTime = since(37, unused(maybe(number), undefined), undefined);
const substitutable = record({ deriver: optionalPath, references: paths, downloadSize: number, narSize: number });

const derivedPath: Codec<DerivedPath> = via(
  text,
  (raw, { storeDir }) => parseDerivedPath(storeDir, raw, "!"),
  (value) => printDerivedPath(value, "!"),
);

const scheme: Codec<ContentScheme> = via(
  text,
  (raw) => parseScheme(raw.replace(/^fixed:/, "")),
  (value) => (value.method === "text" ? "" : "fixed:") + printScheme(value),
);

const buildResult: Codec<WireBuildResult> = record({
  ...buildOutcome,
  userTime: cpuTime,
  systemTime: cpuTime,
  outputs: builtOutputs,
});

const options = record({
  keepFailed: boolean,
  keepGoing: boolean,
  fallback: boolean,
  verbosity: number,
  maxJobs: number,
  maxSilentTime: number,
  useBuildHook: unused(boolean, true),
  buildVerbosity: number,
  logType: obsolete,
  printBuildTrace: obsolete,
  cores: number,
  substitute: boolean,
  overrides: map(text, text),
});

const collection = record({
  action: oneOf("collector action", ["list-live", "list-dead", "delete-dead", "delete-specific"]),
  paths,
  ignoreLiveness: boolean,
  maxFreed: number,
  maxLinks: obsolete,
  useAtime: obsolete,
  maxAtime: obsolete,
});

const build = record({ paths: list(derivedPath), mode });

/** Log messages come between each request and its reply. */
export const WORKER_OPERATIONS = {
  isValidPath: operation(1, path, boolean),
  queryReferrers: operation(6, path, paths),
  /** Frames of content follow the request. */
  addContent: operation(7, record({ name: text, scheme, references: paths, repair: boolean }), pathInfo),
  buildPaths: operation(9, build, acknowledgement),
  ensurePath: operation(10, path, acknowledgement),
  addTempRoot: operation(11, path, acknowledgement),
  addIndirectRoot: operation(12, text, acknowledgement),
  syncWithCollector: operation(13, nothing, acknowledgement),
  findRoots: operation(14, nothing, list(record({ link: text, path }))),
  setOptions: operation(19, options, nothing),
  collect: operation(20, collection, record({ paths: list(text), bytesFreed: number, blocksFreed: obsolete })),
  queryAllPaths: operation(23, nothing, paths),
  queryPathInfo: operation(26, path, maybe(record(pathDetails))),
  queryPathFromHashPart: operation(29, text, optionalPath),
  querySubstitutableInfos: operation(30, map(path, contentAddress), map(path, substitutable)),
  queryValidPaths: operation(31, record({ paths, substitute: boolean }), paths),
  querySubstitutablePaths: operation(32, paths, paths),
  queryDerivers: operation(33, path, paths),
  optimise: operation(34, nothing, acknowledgement),
  /** The reply says whether faults remain. */
  verify: operation(35, record({ checkContents: boolean, repair: boolean }), boolean),
  buildDerivation: operation(36, record({ build: buildRequest, mode }), buildResult),
  addSignatures: operation(37, record({ path, signatures: set(text) }), acknowledgement),
  /** The archive follows the reply. */
  readNar: operation(38, path, nothing),
  /** Frames of the archive follow the request. */
  addNar: operation(39, record({ info: pathInfo, ...flags }), nothing),
  plan: operation(
    40,
    list(derivedPath),
    record({ willBuild: paths, willSubstitute: paths, unknown: paths, downloadSize: number, narSize: number }),
  ),
  queryOutputs: operation(41, path, map(text, optionalPath)),
  addRealisation: operation(42, realisation, nothing),
  queryRealisation: operation(43, text, list(realisation)),
  /** Frames follow the request, holding a count and then each path's description and archive. */
  addMany: operation(44, record(flags), nothing),
  /** The request is the derivation's base name. Frames of the log follow it. */
  addLog: operation(45, text, acknowledgement),
  buildWithResults: operation(46, build, list(record({ path: derivedPath, result: buildResult }))),
  addRoot: operation(47, record({ path, link: text }), text),
};
