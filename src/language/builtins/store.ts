import { type Bytes, toText } from "../../base/bytes.ts";
import type { FileType } from "../../base/source-tree.ts";
import { textPath } from "../../formats/content-address.ts";
import { type Hash, type HashAlgorithm, parseHash, printHash, zeroHash } from "../../formats/hash.ts";
import { isInStore, type StorePath, splitStorePath, tryParseStorePath } from "../../formats/store-path.ts";
import { Attrs } from "../attrs.ts";
import { coerceToPath, realise, revealed, revealedName } from "../coerce.ts";
import { evalError, traced } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectAttrs, expectBool, expectFunction, expectPlainText, expectString } from "../expect.ts";
import { contextOf, type NixString, printElement, storePathString, textOf, withContext } from "../strings.ts";
import type { Value } from "../values.ts";
import { type BuiltinTable, builtin } from "./define.ts";

const PATH_ARGUMENTS = ["path", "name", "filter", "recursive", "sha256"];

export const storeBuiltins: BuiltinTable = {
  toFile: builtin(
    ["name", "contents"],
    "Writes a string to the store, and gives its path.",
    (ev, lazyName, lazyContents) => {
      const name = expectPlainText(lazyName);
      const contents = expectString(lazyContents);
      const references = contextOf(contents).map((element) => {
        if (element.kind === "path") return element.path;
        const problem = `${name} references ${printElement(element)}`;
        throw evalError(`files created by builtins.toFile may not reference derivations, but ${problem}`);
      });
      const path = textPath(ev.host.storeDir, toText(name), textOf(contents), references);
      ev.host.addText(path, textOf(contents), references.sort());
      return storePathString(path);
    },
  ),

  path: builtin(
    ["arguments"],
    "Copies `path` to the store. It takes a `name`, a `filter` as for `filterSource`, `recursive = false` to hash a single file flat, and the expected `sha256`.",
    (ev, lazy) => {
      const args = expectAttrs(lazy);
      const stray = args.names().find((name) => !PATH_ARGUMENTS.includes(name));
      if (stray !== undefined) throw evalError(`unsupported argument '${stray}' to 'builtins.path'`);
      return addPath(ev, args);
    },
  ),

  filterSource: builtin(
    ["filter", "path"],
    "Copies to the store those files under `path` for which `filter file type` holds.",
    (ev, filter, path) => addPath(ev, Attrs.of({ filter, path })),
  ),

  storePath: builtin(["path"], "A path that is already in the store, as a string that depends on it.", (ev, lazy) => {
    if (ev.settings.get("pure-eval")) throw evalError("'builtins.storePath' is not allowed in pure evaluation mode");
    const { storeDir } = ev.host;
    const given = coerceToPath(ev, lazy);
    const path = revealed(ev, tryParseStorePath(storeDir, given.path) ? given.path : ev.host.realPath(given.path));
    if (!isInStore(storeDir, path)) throw evalError(`path '${path}' is not in the Nix store`);
    const { storePath } = splitStorePath(storeDir, path);
    ev.host.ensurePath(storePath);
    return withContext(path, [...given.context, { kind: "path", path: storePath }]);
  }),
};

function addPath(ev: Evaluator, args: Attrs): NixString {
  const [lazyPath, lazyName, lazyFilter, recursive, sha256] = PATH_ARGUMENTS.map((name) => args.get(name));
  if (lazyPath === undefined)
    throw evalError("missing required 'path' attribute in the first argument to 'builtins.path'");
  const source = coerceToPath(ev, lazyPath);
  const name = (lazyName !== undefined && expectPlainText(lazyName)) || revealedName(ev, source.path);
  const filter = lazyFilter === undefined ? undefined : pathFilter(ev, expectFunction(lazyFilter));
  const method = recursive === undefined || expectBool(recursive) ? "nar" : "flat";
  const expectedHash = sha256 === undefined ? undefined : parseHashOrEmpty(ev, expectPlainText(sha256), "sha256");
  try {
    const fromStore = source.context.length > 0 && isInStore(ev.host.storeDir, source.path);
    const path = source.context.length > 0 ? realise(ev, source.path, source.context) : source.path;
    const references = fromStore ? referencesAround(ev, path) : [];
    return storePathString(
      ev.host.copyToStore({ path, followLink: true, name, method, filter, expectedHash, references }),
    );
  } catch (error) {
    throw traced(error, `while adding path '${source.path}'`);
  }
}

function pathFilter(ev: Evaluator, filter: Value): (path: Bytes, type: FileType) => boolean {
  const doing = "while evaluating the return value of the path filter function";
  return (path, type) => expectBool(ev.call(filter, revealed(ev, path), type as Bytes), doing);
}

/** The references of the store object that `path` lies in, if it lies in one. */
export function referencesAround(ev: Evaluator, path: Bytes): readonly StorePath[] {
  const { storeDir } = ev.host;
  if (!isInStore(storeDir, path)) return [];
  const end = path.indexOf("/", storeDir.length + 1);
  const storePath = tryParseStorePath(storeDir, end < 0 ? path : path.slice(0, end));
  return storePath ? ev.host.referencesOf(storePath) : [];
}

/** An empty hash stands for one that is not known yet, so that the mismatch tells it. */
export function parseHashOrEmpty(ev: Evaluator, text: string, algorithm: HashAlgorithm | undefined): Hash {
  if (text !== "") return parseHash(toText(text as Bytes), algorithm);
  if (!algorithm) throw evalError("empty hash requires explicit hash algorithm");
  ev.host.log("warning", `found empty hash, assuming '${printHash(zeroHash(algorithm), "sri")}'`);
  return zeroHash(algorithm);
}
