// Two derivations and a file, with the paths and text that Nix 2.34 gave them.
import type { Bytes } from "../../src/base/bytes.ts";
import type { StorePath } from "../../src/formats/store-path.ts";

const path = (name: string) => `/nix/store/${name}` as StorePath;

export const BUILDER = { path: path("9jwbyggjdvpwcsj04h7qmdakjd8d3qjp-b"), text: "text" as Bytes, references: [] };

export const DEP_OUT = path("qdajrwq8f6jzfxma4h2ivi1hz928vghh-dep");
export const DEP = {
  path: path("gd5jwzdw0avrsw3x8nqcxhf17zinw7n2-dep.drv"),
  text: (`Derive([("out","${DEP_OUT}","","")],[],["${BUILDER.path}"],"x","${BUILDER.path}",[],` +
    `[("builder","${BUILDER.path}"),("name","dep"),("out","${DEP_OUT}"),("system","x")])`) as Bytes,
  references: [BUILDER.path],
};

export const TOP_OUT = path("pqx0hgg573fg1xyyasn3rqm8zg4nya0m-top");
export const TOP_DEV = path("i2fc7wljjfa7rnn18nahhgcx355wymm5-top-dev");
export const TOP = {
  path: path("3kgq4rw0yci8m53wzqx6nhad4825f0n9-top.drv"),
  text: (`Derive([("dev","${TOP_DEV}","",""),("out","${TOP_OUT}","","")],[("${DEP.path}",["out"])],[],"x","b",` +
    `["a\\n\\"b\\""],[("builder","b"),("dep","${DEP_OUT}"),("dev","${TOP_DEV}"),("name","top"),("out","${TOP_OUT}"),` +
    `("outputs","out dev"),("system","x")])`) as Bytes,
  references: [DEP.path],
};
export const TOP_NAR = { hash: "sha256-tKXOXVoAPShNXlnWbiX0DpuU+uGk/WA1+LNZ4khNBW8=", size: 592 };

/** A key made for these tests, and its signature of `TOP`. */
export const TEST_KEY = {
  secret: "test-1:ikY3Fhvyc1xuvzIrJVkMgf8cpLgDOpkKZff2kF5xTba04kPUlIpI7RcI8gw40QMMamx99D4sfo4X5/oXAKJGMA==",
  public: "test-1:tOJD1JSKSO0XCPIMONEDDGpsffQ+LH6OF+f6FwCiRjA=",
  signature: "test-1:BPLZoGNq5jVJNeFJeu2328XC35ls5MBKOJprSnAE4wSM6J1CZUnjFN1tjZFv0tjoDz3s1GKXLDiTJqAiqO2eBg==",
};
