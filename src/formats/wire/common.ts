import { outputFields, outputFromFields } from "../aterm.ts";
import { type ContentAddress, parseContentAddress, printContentAddress } from "../content-address.ts";
import { type Derivation, derivationName, outputPathName } from "../derivation.ts";
import { type Hash, hexOf, parseHash } from "../hash.ts";
import type { PathInfo, Realisation } from "../path-info.ts";
import { parseRealisation, printRealisation } from "../realisation-json.ts";
import { parseStorePath, type StorePath } from "../store-path.ts";
import {
  boolean,
  bytes,
  type Codec,
  list,
  map,
  number,
  oneOf,
  optionalNumber,
  optionalText,
  record,
  set,
  text,
  unused,
  type ValueOf,
  via,
} from "./codec.ts";

export const path: Codec<StorePath> = via(text, (raw, { storeDir }) => parseStorePath(storeDir, raw), String);
export const paths: Codec<readonly StorePath[]> = set(path);
export const optionalPath = optionalText<StorePath>((raw, { storeDir }) => parseStorePath(storeDir, raw), String);
export const contentAddress = optionalText<ContentAddress>(parseContentAddress, printContentAddress);

/** The reply of an operation that has nothing to say. */
export const acknowledgement: Codec<void> = unused(number, 1);

export const pathDetails = {
  deriver: optionalPath,
  narHash: via<string, Hash>(text, (raw) => parseHash(raw, "sha256"), hexOf),
  references: paths,
  registrationTime: optionalNumber,
  narSize: number,
  ultimate: boolean,
  signatures: set(text),
  ca: contentAddress,
};

export const pathInfo: Codec<PathInfo> = record({ path, ...pathDetails });

export const realisation: Codec<Realisation> = via(
  text,
  (json, { storeDir }) => parseRealisation(storeDir, json),
  printRealisation,
);

/** A derivation whose inputs are all sources, after the path that names it. */
export const buildRequest: Codec<{ readonly drvPath: StorePath; readonly derivation: Derivation }> = via(
  record({
    drvPath: path,
    outputs: list(record({ name: text, path: text, scheme: text, hash: text })),
    inputSrcs: paths,
    system: bytes,
    builder: bytes,
    args: list(bytes),
    env: map<string, ValueOf<typeof bytes>>(bytes, bytes),
  }),
  ({ drvPath, outputs, ...rest }, { storeDir }) => {
    const parsed = outputs.map(
      ({ name, path, scheme, hash }) => [name, outputFromFields(storeDir, path, scheme, hash)] as const,
    );
    const derivation: Derivation = {
      ...rest,
      name: derivationName(drvPath),
      outputs: new Map(parsed),
      inputDrvs: new Map(),
    };
    return { drvPath, derivation };
  },
  ({ drvPath, derivation }, { storeDir }) => {
    const outputs = [...derivation.outputs].map(([name, output]) => {
      const [path, scheme, hash] = outputFields(storeDir, outputPathName(derivation.name, name), output);
      return { name, path, scheme, hash };
    });
    return { ...derivation, drvPath, outputs };
  },
);

export const buildOutcome = {
  status: oneOf("build status", [
    "built",
    "substituted",
    "already-valid",
    "permanent-failure",
    "input-rejected",
    "output-rejected",
    "transient-failure",
    "cached-failure",
    "timed-out",
    "misc-failure",
    "dependency-failed",
    "log-limit-exceeded",
    "not-deterministic",
    "resolves-to-already-valid",
    "no-substituters",
  ]),
  message: text,
  timesBuilt: number,
  notDeterministic: unused(boolean, false),
  startTime: optionalNumber,
  stopTime: optionalNumber,
};

/** By output identifier. */
export const builtOutputs = map(text, realisation);

export type WireBuildResult = ValueOf<
  ReturnType<typeof record<typeof buildOutcome & { outputs: typeof builtOutputs }>>
>;
