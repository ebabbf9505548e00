import { type Bytes, bytesOf } from "../../base/bytes.ts";
import { isFirnError } from "../../base/errors.ts";
import { hexOf } from "../../formats/hash.ts";
import { hashData } from "../../formats/hashing.ts";
import { hashPartOf, tryParseStorePath } from "../../formats/store-path.ts";
import { Attrs } from "../attrs.ts";
import { coerceToPath, coerceToString, NOT_COPYING, realise, realisePath, revealed, revealedName } from "../coerce.ts";
import { evalError } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectAttribute, expectAttrs, expectList, expectPlainText } from "../expect.ts";
import type { LookupEntry } from "../host.ts";
import { findFile } from "../imports.ts";
import { parentOf } from "../paths.ts";
import { contextOf, textOf, withContext, withText } from "../strings.ts";
import { keyOf } from "../symbols.ts";
import { force, isString, type Lazy, NixPath, type Value } from "../values.ts";
import { type BuiltinTable, builtin, GLOBAL } from "./define.ts";
import { importDerivation } from "./derivations.ts";
import { expectAlgorithm } from "./formats.ts";
import { referencesAround } from "./store.ts";

export const fileBuiltins: BuiltinTable = {
  import: builtin(
    ["path"],
    "The value of a Nix file, of a folder's `default.nix`, or of a `.drv` file in the store.",
    (ev, lazy) => {
      const path = realisePath(ev, lazy);
      return derivationAt(ev, path) ?? ev.importFile(path);
    },
    GLOBAL,
  ),

  scopedImport: builtin(
    ["scope", "path"],
    "Like `import`, with the attributes of `scope` as variables. The file is evaluated anew each time.",
    (ev, scope, lazy) => {
      const path = realisePath(ev, lazy);
      return derivationAt(ev, path) ?? ev.run(ev.parseFile(path, expectAttrs(scope)));
    },
    GLOBAL,
  ),

  readFile: builtin(["path"], "The contents of a file.", (ev, lazy) => {
    const path = realisePath(ev, lazy);
    const text = bytesOf(ev.host.readFile(path));
    if (text.includes("\0"))
      throw evalError(`the contents of the file '${path}' cannot be represented as a Nix string`);
    const mentioned = referencesAround(ev, ev.host.realPath(path)).filter((each) => text.includes(hashPartOf(each)));
    return withContext(
      text,
      mentioned.map((each) => ({ kind: "path", path: each })),
    );
  }),

  readDir: builtin(["path"], "For each name in a folder, its type as `readFileType` gives it.", (ev, path) => {
    const entries = ev.host.readDirectory(realisePath(ev, path));
    return Attrs.unsorted(
      entries.map(({ name }) => keyOf(name)),
      entries.map(({ type }) => type as Bytes),
    );
  }),

  readFileType: builtin(["path"], "`regular`, `directory`, `symlink` or `unknown`.", (ev, lazy) => {
    const path = realisePath(ev, lazy);
    // For a missing file, reading it as a link throws the host's explanation.
    return (ev.host.fileType(path, "keep") as Bytes | undefined) ?? ev.host.readLink(path);
  }),

  pathExists: builtin(
    ["path"],
    "Whether there is such a file. A string that ends in `/` must name a folder.",
    (ev, lazy) => {
      const value = force(lazy);
      const path = realisePath(ev, value);
      try {
        if (isString(value) && /\/\.?$/.test(textOf(value))) return ev.host.fileType(path, "follow") === "directory";
        return ev.host.fileType(path, "keep") !== undefined;
      } catch (error) {
        if (isFirnError(error, "forbidden")) return false;
        throw error;
      }
    },
  ),

  hashFile: builtin(
    ["algorithm", "path"],
    "Like `hashString`, for the contents of a file.",
    (ev, algorithm, path) =>
      hexOf(hashData(expectAlgorithm(ev, algorithm), ev.host.readFile(realisePath(ev, path)))) as Bytes,
  ),

  findFile: builtin(
    ["entries", "name"],
    "Searches a list of `{ prefix, path }`. `<name>` does so with `nixPath`.",
    (ev, list, name) => {
      const entries = expectList(list).map((entry) => lookupEntry(ev, expectAttrs(entry)));
      return new NixPath(findFile(ev, entries, expectPlainText(name)));
    },
  ),

  baseNameOf: builtin(
    ["path"],
    "What follows the last slash, not counting one at the end, as a string.",
    (ev, lazy) => {
      const value = force(lazy);
      if (value instanceof NixPath) return revealedName(ev, value.path);
      const string = coerceToString(ev, value, NOT_COPYING);
      const text = textOf(string).replace(/\/$/, "");
      return withText(string, text.slice(text.lastIndexOf("/") + 1));
    },
    GLOBAL,
  ),

  dirOf: builtin(
    ["path"],
    "What comes before the last slash: a path for a path, and otherwise a string.",
    (ev, lazy) => {
      const value = force(lazy);
      if (value instanceof NixPath) return new NixPath(parentOf(value.path));
      const string = coerceToString(ev, value, NOT_COPYING);
      return withText(string, textOf(string).includes("/") ? parentOf(textOf(string)) : ".");
    },
    GLOBAL,
  ),

  toPath: builtin(["path"], "An absolute path as a string, without `.` and `..`. Prefer `/. + string`.", (ev, lazy) => {
    const { path, context } = coerceToPath(ev, lazy);
    return withContext(revealed(ev, path), context);
  }),
};

function derivationAt(ev: Evaluator, path: Bytes): Value | undefined {
  const drvPath = path.endsWith(".drv") ? tryParseStorePath(ev.host.storeDir, path) : undefined;
  const derivation = drvPath && ev.host.readDerivation(drvPath);
  return derivation && importDerivation(ev, drvPath, derivation);
}

function lookupEntry(ev: Evaluator, entry: Attrs): LookupEntry {
  const prefix: Lazy = entry.get("prefix") ?? ("" as Bytes);
  const path = coerceToString(ev, expectAttribute(entry, keyOf("path")), NOT_COPYING);
  return { prefix: expectPlainText(prefix), path: realise(ev, textOf(path), contextOf(path)) };
}
