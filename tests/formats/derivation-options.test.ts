import { expect, test } from "vitest";
import type { Derivation } from "../../src/formats/derivation.ts";
import { derivationOptions } from "../../src/formats/derivation-options.ts";
import { printAttrsScript, structuredAttrsOf } from "../../src/formats/structured-attrs.ts";

const withEnv = (env: Record<string, string>) =>
  ({
    name: "x",
    outputs: new Map([["out", { kind: "input-addressed" }]]),
    env: new Map(Object.entries(env)),
  }) as unknown as Derivation;

test("options read the same from variables as from structured attributes", () => {
  const expected = {
    allowSubstitutes: false,
    preferLocalBuild: true,
    noChroot: false,
    requiredSystemFeatures: ["big", "kvm"],
  };
  expect(
    derivationOptions(withEnv({ allowSubstitutes: "", preferLocalBuild: "1", requiredSystemFeatures: " kvm\nbig" })),
  ).toMatchObject(expected);
  const attrs = {
    allowSubstitutes: false,
    preferLocalBuild: true,
    requiredSystemFeatures: ["kvm", "big"],
    allowedReferences: [],
  };
  expect(derivationOptions(withEnv({ __json: JSON.stringify(attrs) }))).toMatchObject({
    ...expected,
    warnings: [expect.stringContaining("'allowedReferences'")],
  });
});

test.each([
  [{ exportReferencesGraph: "a" }, "odd number of tokens"],
  [{ exportReferencesGraph: "../a /b" }, "invalid file name '../a'"],
  [{ __json: "[]" }, "not a JSON object"],
  [{ __json: '{"preferLocalBuild":1}' }, "'preferLocalBuild' must be a Boolean"],
  [{ __json: '{"outputChecks":{"out":{"maxSize":"1"}}}' }, "'maxSize' must be a number"],
])("%j is refused by name", (env, message) => {
  expect(() => derivationOptions(withEnv(env))).toThrow(message);
});

test("the shell form of structured attributes quotes text, and leaves out what Bash cannot hold", () => {
  const __json = `{"text":"it's $(x)","list":[1,null,true,false],"set":{"b":2.0,"a'":""},"half":0.5,"deep":[[]],"no name":1}`;
  expect(printAttrsScript(structuredAttrsOf(withEnv({ __json }))!)).toBe(
    String.raw`declare -a list=(1 '' 1  )
declare -A set=(['a'\''']='' ['b']=2 )
declare text='it'\''s $(x)'
`,
  );
});
