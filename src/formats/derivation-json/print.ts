import { type Bytes, toText } from "../../base/bytes.ts";
import { usageError } from "../../base/errors.ts";
import { printScheme, schemeOf } from "../content-address.ts";
import { type Derivation, type DerivationOutput, STRUCTURED_ATTRS, staticOutputPaths } from "../derivation.ts";
import { type ExactJson, parseExactJson } from "../exact-json.ts";
import { hexOf, printHash } from "../hash.ts";
import { baseNameOf, type StorePath } from "../store-path.ts";

/** 1 is that of `nix show-derivation`; 2, 3 and 4 are those of Nix 2.26, 2.32 and 2.34. */
export type DerivationJsonVersion = 1 | 2 | 3 | 4;

export function parseDerivationJsonVersion(text: string): DerivationJsonVersion {
  if (/^[1-4]$/.test(text)) return Number(text) as DerivationJsonVersion;
  throw usageError(`unknown derivation JSON format '${text}', expected 1, 2, 3 or 4`);
}

/** What `nix derivation show` prints. */
export function derivationsToJson(
  storeDir: string,
  derivations: ReadonlyMap<StorePath, Derivation>,
  version: DerivationJsonVersion,
): ExactJson {
  const byPath = Object.fromEntries(
    [...derivations].map(([path, each]) => [spell(path, version), derivationToJson(storeDir, each, version)]),
  );
  return version === 4 ? { version, derivations: byPath } : byPath;
}

export function derivationToJson(storeDir: string, derivation: Derivation, version: DerivationJsonVersion): ExactJson {
  const paths = staticOutputPaths(storeDir, derivation);
  const srcs = derivation.inputSrcs.toSorted().map((path) => spell(path, version));
  const drvs = Object.fromEntries(
    [...derivation.inputDrvs].map(([path, names]) => [
      spell(path, version),
      version === 1 ? names.toSorted() : { dynamicOutputs: {}, outputs: names.toSorted() },
    ]),
  );
  const env = new Map(derivation.env);
  const structured = version >= 3 ? env.get(STRUCTURED_ATTRS) : undefined;
  if (structured !== undefined) env.delete(STRUCTURED_ATTRS);
  return {
    name: version >= 2 ? derivation.name : undefined,
    version: version >= 3 ? version : undefined,
    outputs: Object.fromEntries(
      [...derivation.outputs].map(([name, output]) => [name, outputToJson(output, paths.get(name), version)]),
    ),
    ...(version === 4 ? { inputs: { srcs, drvs } } : { inputSrcs: srcs, inputDrvs: drvs }),
    system: toText(derivation.system),
    builder: toText(derivation.builder),
    args: derivation.args.map(toText),
    env: Object.fromEntries([...env].map(([name, value]) => [toText(name as Bytes), toText(value)])),
    structuredAttrs: structured && parseExactJson(toText(structured), `'${STRUCTURED_ATTRS}' of '${derivation.name}'`),
  };
}

function outputToJson(
  output: DerivationOutput,
  path: StorePath | undefined,
  version: DerivationJsonVersion,
): ExactJson {
  if (output.kind === "deferred") return {};
  if (output.kind === "input-addressed") return { path: spell(output.path, version) };
  const scheme = output.kind === "fixed" ? schemeOf(output.address) : output;
  const how = version === 1 ? { hashAlgo: printScheme(scheme) } : { method: scheme.method, hashAlgo: scheme.algorithm };
  if (output.kind !== "fixed") return { ...how, impure: output.kind === "impure" || undefined };
  if (version === 4) return { method: scheme.method, hash: printHash(output.address.hash, "sri") };
  return { ...how, hash: hexOf(output.address.hash), path: version <= 2 ? path : undefined };
}

function spell(path: StorePath, version: DerivationJsonVersion): string {
  return version >= 3 ? baseNameOf(path) : path;
}
