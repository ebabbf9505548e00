import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { printContentAddress } from "../../formats/content-address.ts";
import { type Derivation, outputPlaceholder, staticOutputPaths } from "../../formats/derivation.ts";
import type { DerivationOptions } from "../../formats/derivation-options.ts";
import { type ExactJson, printExactJson } from "../../formats/exact-json.ts";
import { printHash, printPrefixedHash } from "../../formats/hash.ts";
import { hashBytes } from "../../formats/hashing.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { isDerivationPath, type StorePath, splitStorePath } from "../../formats/store-path.ts";
import { printAttrsScript } from "../../formats/structured-attrs.ts";
import { closureOf } from "../../store/closure.ts";
import { readDerivation } from "../../store/derivations.ts";
import type { Store } from "../../store/store.ts";
import { BuildFault } from "../fault.ts";
import { closureWithin, totalSize } from "../outputs/closure-within.ts";

/** How a derivation's attributes reach its builder. The placeholders of its own outputs are still in them. */
export interface BuilderFiles {
  readonly variables: ReadonlyMap<string, Bytes>;
  /** For the build directory, by name. `variable` is to be set to the file's path. */
  readonly files: ReadonlyMap<string, { readonly contents: Bytes; readonly variable?: string }>;
}

/** `inputs` is the closure of its inputs, beyond which `exportReferencesGraph` may not look. */
export async function builderFiles(
  store: Store,
  derivation: Derivation,
  options: DerivationOptions,
  inputs: { has(path: StorePath): boolean },
): Promise<BuilderFiles> {
  const graphs = new Map<string, PathInfo[]>();
  for (const [name, paths] of options.exportReferencesGraph)
    graphs.set(name, await referenceGraph(store, paths, inputs));
  const files = new Map<string, { contents: Bytes; variable?: string }>();

  if (options.structuredAttrs) {
    const attrs = {
      ...options.structuredAttrs,
      outputs: Object.fromEntries([...derivation.outputs.keys()].map((name) => [name, outputPlaceholder(name)])),
      ...Object.fromEntries([...graphs].map(([name, graph]) => [name, graphAsJson(graph)])),
    };
    files.set(".attrs.json", { contents: toBytes(printExactJson(attrs)), variable: "NIX_ATTRS_JSON_FILE" });
    files.set(".attrs.sh", { contents: toBytes(printAttrsScript(attrs)), variable: "NIX_ATTRS_SH_FILE" });
    return { variables: new Map(), files };
  }

  const variables = new Map(derivation.env);
  for (const [name, contents] of derivation.env) {
    if (!options.passAsFile.includes(toText(name as Bytes))) continue;
    variables.delete(name);
    files.set(`.attr-${printHash(hashBytes("sha256", name as Bytes), "nix32")}`, { contents, variable: `${name}Path` });
  }
  for (const [name, graph] of graphs) files.set(name, { contents: toBytes(graphAsText(graph)) });
  return { variables, files };
}

/** The closure of some inputs, and of the outputs of any derivations in it, sorted by path. */
async function referenceGraph(
  store: Store,
  paths: readonly string[],
  inputs: { has(path: StorePath): boolean },
): Promise<PathInfo[]> {
  const roots = paths.map((path) => splitStorePath(store.storeDir, path).storePath);
  const foreign = roots.find((path) => !inputs.has(path));
  if (foreign) {
    throw new BuildFault(
      "input-rejected",
      `cannot export references of path '${foreign}' because it is not in the input closure of the derivation`,
    );
  }
  for (const drvPath of [...(await closureOf(store, roots)).keys()].filter(isDerivationPath)) {
    for (const output of staticOutputPaths(store.storeDir, await readDerivation(store, drvPath)).values()) {
      if (!output)
        throw new FirnError(
          `cannot export the references of '${drvPath}', whose output paths are not known in advance`,
          { kind: "unsupported" },
        );
      roots.push(output);
    }
  }
  return [...(await closureOf(store, roots)).values()].sort((a, b) => (a.path < b.path ? -1 : 1));
}

/** As `nix-store --register-validity` reads it, with no derivers. */
function graphAsText(graph: readonly PathInfo[]): string {
  return graph.map(({ path, references }) => `${[path, "", references.length, ...references].join("\n")}\n`).join("");
}

function graphAsJson(graph: readonly PathInfo[]): ExactJson {
  const byPath = new Map(graph.map((info) => [info.path, info]));
  return graph.map((info) => ({
    path: info.path,
    valid: true,
    narHash: printPrefixedHash(info.narHash, "nix32"),
    narSize: info.narSize,
    closureSize: totalSize(closureWithin(byPath, info)),
    references: info.references,
    ca: info.ca && printContentAddress(info.ca),
  }));
}
