import { toBytes, toText } from "../../base/bytes.ts";
import { type BuiltinTable, builtin } from "../../language/builtins/define.ts";
import { evalError } from "../../language/errors.ts";
import { expectAttrs, expectPlainText } from "../../language/expect.ts";
import { fromData } from "../../language/from-json.ts";
import { describeType, force } from "../../language/values.ts";
import type { Scope } from "../thread/scope.ts";
import { attributeOf } from "./attributes.ts";
import { callFlake } from "./call-flake.ts";
import { fetchClosure } from "./fetch-closure.ts";
import { fetchGit, fetchMercurial, fetchTree } from "./fetch-tree.ts";
import { fetchUrl } from "./fetch-url.ts";

/** The builtins that reach beyond the language, to fetchers and flakes. */
export function fetchingBuiltins(scope: Scope): BuiltinTable {
  return {
    fetchTree: builtin(
      ["input"],
      "Fetches a tree, named by a URL or by a set with a `type`, and gives its `outPath`, `narHash` and history.",
      (_, input) => fetchTree(scope, force(input)),
      { global: true, feature: "fetch-tree" },
    ),

    fetchGit: builtin(
      ["args"],
      "Fetches a Git repository: a URL, or a set with `url` and any of `ref`, `rev`, `name`, `shallow`, `submodules`, " +
        "`lfs`, `allRefs` and `exportIgnore`. Of a local one with no `ref` or `rev`, it gives the tracked files as they are.",
      (_, args) => fetchGit(scope, force(args)),
      { global: true },
    ),

    fetchMercurial: builtin(
      ["args"],
      "Fetches a Mercurial repository: a URL, or a set with `url` and any of `rev` (a revision or a branch) and `name`.",
      (_, args) => fetchMercurial(scope, force(args)),
      { global: true },
    ),

    fetchTarball: builtin(
      ["args"],
      "Downloads and unpacks an archive, and gives its store path. Takes a URL, or a set with `url`, `sha256` and `name`.",
      (_, args) => fetchUrl(scope, force(args), "fetchTarball"),
      { global: true },
    ),

    fetchurl: builtin(
      ["args"],
      "Downloads a file, and gives its store path. Takes a URL, or a set with `url`, `sha256` and `name`.",
      (_, args) => fetchUrl(scope, force(args), "fetchurl"),
    ),

    fetchClosure: builtin(
      ["args"],
      "Copies `fromPath` and all that it refers to from the binary cache `fromStore`. It must be content-addressed, " +
        "unless `inputAddressed` is true or `toPath` names its content-addressed form.",
      (_, args) => fetchClosure(scope, args),
      { feature: "fetch-closure" },
    ),

    getFlake: builtin(
      ["reference"],
      "The outputs of a flake, with its `inputs` and `sourceInfo`. In pure evaluation the reference must be locked.",
      (_, reference) => {
        const text = expectPlainText(reference, "while evaluating the argument passed to builtins.getFlake");
        return callFlake(scope, scope.ask("lockFlake", toText(text)));
      },
      { feature: "flakes" },
    ),

    parseFlakeRef: builtin(
      ["reference"],
      'A flake reference as a set: `"github:a/b"` gives `{ type = "github"; owner = "a"; repo = "b"; }`.',
      (_, reference) => {
        const text = expectPlainText(reference, "while evaluating the argument passed to builtins.parseFlakeRef");
        return fromData(scope.ask("parseFlakeRef", toText(text)));
      },
      { feature: "flakes" },
    ),

    flakeRefToString: builtin(
      ["attrs"],
      "The inverse of `parseFlakeRef`.",
      (_, attrs) => {
        const given = expectAttrs(attrs, "while evaluating the argument passed to builtins.flakeRefToString");
        const entries = given.entries().map(([name, lazy]) => {
          const attribute = attributeOf(scope, name, force(lazy), `flake ref attr ${name}`);
          if (attribute !== undefined) return [toText(name), attribute];
          const rule = "flake reference attribute sets may only contain integers, Booleans, and strings";
          throw evalError(`${rule}, but attribute '${name}' is ${describeType(force(lazy))}`);
        });
        return toBytes(scope.ask("printFlakeRef", Object.fromEntries(entries)));
      },
      { feature: "flakes" },
    ),
  };
}
