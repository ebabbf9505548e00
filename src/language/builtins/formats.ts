import { type Bytes, toText } from "../../base/bytes.ts";
import {
  type HashAlgorithm,
  hexOf,
  parseHash,
  parseHashAlgorithm,
  parseHashFormat,
  printHash,
} from "../../formats/hash.ts";
import { hashBytes } from "../../formats/hashing.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectAttribute, expectAttrs, expectPlainText, expectText } from "../expect.ts";
import { parseJson } from "../from-json.ts";
import { parseToml } from "../from-toml.ts";
import { toJson } from "../json.ts";
import { toXml } from "../print/xml.ts";
import { keyOf } from "../symbols.ts";
import type { Lazy } from "../values.ts";
import { type BuiltinTable, builtin, GLOBAL } from "./define.ts";

export const formatBuiltins: BuiltinTable = {
  toJSON: builtin(
    ["value"],
    "The value as JSON. Paths are copied to the store, and a derivation is its output path.",
    (ev, value) => toJson(ev, value),
  ),

  fromJSON: builtin(["text"], "The value of a JSON document.", (_, text) => parseJson(expectPlainText(text))),

  fromTOML: builtin(
    ["text"],
    "The value of a TOML document.",
    (ev, text) => parseToml(expectPlainText(text), ev.settings.hasFeature("parse-toml-timestamps")),
    GLOBAL,
  ),

  toXML: builtin(["value"], "The value as an XML document.", (ev, value) =>
    toXml(ev, value, { strict: true, locations: false }),
  ),

  hashString: builtin(
    ["algorithm", "string"],
    "The hash in base 16. The algorithm is `md5`, `sha1`, `sha256` or `sha512`.",
    (ev, algorithm, string) => hexOf(hashBytes(expectAlgorithm(ev, algorithm), expectText(string))) as Bytes,
  ),

  convertHash: builtin(
    ["arguments"],
    "`hash` in the encoding `toHashFormat`: `base16`, `nix32`, `base64` or `sri`. Give `hashAlgo` unless the hash names it.",
    (ev, lazy) => {
      const args = expectAttrs(lazy);
      const hash = expectPlainText(expectAttribute(args, keyOf("hash")));
      const named = args.get("hashAlgo");
      const algorithm = named === undefined ? undefined : expectAlgorithm(ev, named);
      const format = expectPlainText(expectAttribute(args, keyOf("toHashFormat")));
      if (format === "base32") ev.host.log("warning", '"base32" is a deprecated alias for hash format "nix32".');
      return printHash(parseHash(toText(hash), algorithm), parseHashFormat(toText(format))) as Bytes;
    },
  ),
};

export function expectAlgorithm(ev: Evaluator, lazy: Lazy): HashAlgorithm {
  const algorithm = parseHashAlgorithm(toText(expectPlainText(lazy)));
  if (algorithm === "blake3") ev.settings.requireFeature("blake3-hashes");
  return algorithm;
}
