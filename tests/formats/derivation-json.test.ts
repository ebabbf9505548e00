import fc from "fast-check";
import { expect, test } from "vitest";
import { type Bytes, bytesOf } from "../../src/base/bytes.ts";
import { printDerivation } from "../../src/formats/aterm.ts";
import type { Derivation } from "../../src/formats/derivation.ts";
import { derivationsFromJson } from "../../src/formats/derivation-json/parse.ts";
import { derivationsToJson, derivationToJson } from "../../src/formats/derivation-json/print.ts";
import { parseExactJson, printExactJson } from "../../src/formats/exact-json.ts";
import { parseHash } from "../../src/formats/hash.ts";
import type { StorePath } from "../../src/formats/store-path.ts";
import { anyAlgorithm, anyContentAddress, anyStorePath } from "../support/formats.ts";

const STORE = "/nix/store";
const VERSIONS = [1, 2, 3, 4] as const;
const HEX = "6fc80dcc62179dbc12fc0b5881275898f93444833d21b89dfe5f7fbcbb1d0d62";
const CURL = "6lkh5yi7nlb7l6dr8fljlli5zfd9hq58-curl.drv";
const SCRIPT = "47y241wqdhac3jm5l7nv0x4975mb1975-fetch.sh";

const source = {
  name: "source",
  outputs: new Map([["out", { kind: "fixed", address: { method: "nar", hash: parseHash(HEX, "sha256") } }]]),
  inputDrvs: new Map([[`${STORE}/${CURL}`, ["dev"]]]),
  inputSrcs: [`${STORE}/${SCRIPT}`],
  system: "x86_64-linux",
  builder: "/bin/sh",
  args: ["-e"],
  env: new Map([["__json", '{"big":9007199254740993,"float":1.0,"name":"source"}']]),
} as unknown as Derivation;

const asText = (version: 1 | 2 | 3 | 4) => printExactJson(derivationToJson(STORE, source, version));
const asJson = (version: 1 | 2 | 3 | 4) => JSON.parse(asText(version));

test("each version spells a fixed output, the inputs and structured attributes in its own way", () => {
  const path = "/nix/store/2543j7c6jn75blc3drf4g5vhb1rhdq29-source";
  const wanted = { dynamicOutputs: {}, outputs: ["dev"] };
  const common = { args: ["-e"], builder: "/bin/sh", system: "x86_64-linux" };
  const env = Object.fromEntries(source.env);
  const structured = { env: {}, structuredAttrs: JSON.parse(env.__json!), name: "source" };
  expect(VERSIONS.map(asJson)).toEqual([
    {
      ...common,
      env,
      outputs: { out: { path, hashAlgo: "r:sha256", hash: HEX } },
      inputSrcs: [`${STORE}/${SCRIPT}`],
      inputDrvs: { [`${STORE}/${CURL}`]: ["dev"] },
    },
    {
      ...common,
      env,
      name: "source",
      outputs: { out: { path, method: "nar", hashAlgo: "sha256", hash: HEX } },
      inputSrcs: [`${STORE}/${SCRIPT}`],
      inputDrvs: { [`${STORE}/${CURL}`]: wanted },
    },
    {
      ...common,
      ...structured,
      version: 3,
      outputs: { out: { method: "nar", hashAlgo: "sha256", hash: HEX } },
      inputSrcs: [SCRIPT],
      inputDrvs: { [CURL]: wanted },
    },
    {
      ...common,
      ...structured,
      version: 4,
      outputs: { out: { method: "nar", hash: `sha256-${Buffer.from(HEX, "hex").toString("base64")}` } },
      inputs: { srcs: [SCRIPT], drvs: { [CURL]: wanted } },
    },
  ]);
});

test.each(VERSIONS)("version %d keeps the exact numbers of structured attributes", (version) => {
  expect(derivationsFromJson(STORE, parseExactJson(asText(version), "test"))[0]!.derivation).toEqual(source);
});

test("any derivation survives a round trip through any version, bytes that are not UTF-8 included", () => {
  const bytes = fc.uint8Array({ min: 1 }).map(bytesOf);
  const scheme = { method: fc.constantFrom("flat", "nar", "git"), algorithm: anyAlgorithm };
  const output = fc.oneof(
    fc.record({ kind: fc.constant("input-addressed"), path: anyStorePath }),
    fc.record({ kind: fc.constant("fixed"), address: anyContentAddress }),
    fc.record({ kind: fc.constantFrom("floating", "impure"), ...scheme }),
    fc.constant({ kind: "deferred" }),
  );
  const names = fc.oneof(bytes, fc.constantFrom("constructor", "__proto__", "10", "9") as fc.Arbitrary<Bytes>);
  const derivations = fc.record({
    name: fc.constant("x"),
    outputs: output.map((each) => new Map([["out", each]])),
    inputDrvs: fc.array(anyStorePath).map((paths) => new Map(paths.map((path) => [`${path}.drv`, ["dev", "out"]]))),
    inputSrcs: fc.uniqueArray(anyStorePath),
    system: bytes,
    builder: bytes,
    args: fc.array(bytes),
    env: fc.array(fc.tuple(names, bytes)).map((pairs) => new Map(pairs)),
  }) as unknown as fc.Arbitrary<Derivation>;
  const drvPath = `${STORE}/${"0".repeat(32)}-x.drv` as StorePath;
  const property = fc.property(
    derivations,
    fc.constantFrom(...VERSIONS),
    fc.boolean(),
    (derivation, version, pretty) => {
      const text = printExactJson(derivationsToJson(STORE, new Map([[drvPath, derivation]]), version), pretty);
      const [entry] = derivationsFromJson(STORE, parseExactJson(text, "test"));
      expect([entry!.claimedPath, printDerivation(STORE, entry!.derivation)]).toEqual([
        drvPath,
        printDerivation(STORE, derivation),
      ]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test.each([
  [{ args: ["a", 1] }, "'.args[1]': expected a string (got 1)"],
  [{ env: [] }, "'.env': expected an object (got an array)"],
  [{ env: { "a b": null } }, `'.env["a b"]': expected a string (got null)`],
  [{ env: { a: "\0" } }, "'.env.a': expected a string without NUL"],
  [{ builder: undefined }, "'.builder': expected a string"],
  [{ name: undefined }, "'.name': expected a string"],
  [{ name: "a/b" }, "'.name': name 'a/b' contains illegal character"],
  [{ version: 5 }, "'.version': expected one of 1, 2, 3, or 4"],
  [{ inputSrcs: ["/etc/passwd"] }, "'.inputSrcs[0]': path '/etc/passwd' is not in the Nix store"],
  [{ inputDrvs: { [SCRIPT]: ["out"] } }, "expected the path of a '.drv' file"],
  [{ inputDrvs: { [CURL]: [] } }, "expected at least one output name"],
  [{ outputs: {} }, "'.outputs': must have at least one output"],
  [{ outputs: { out: { hash: "abc", hashAlgo: "sha256" } } }, "'.outputs.out.hash': hash 'abc' has wrong length"],
  [
    { outputs: { out: { hash: HEX, hashAlgo: "sha256", path: SCRIPT } } },
    "'.outputs.out.path': derivation has incorrect output",
  ],
  [{ outputs: { out: { pth: "x" } } }, "'.outputs.out.pth': extraneous property"],
])("the error for %j names the field and what was expected", (change, message) => {
  expect(() => derivationsFromJson(STORE, { ...asJson(3), ...change })).toThrow(message);
});
