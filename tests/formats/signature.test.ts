import { expect, test } from "vitest";
import { parseHash } from "../../src/formats/hash.ts";
import * as signing from "../../src/formats/signature.ts";
import { TEST_KEY, TOP, TOP_NAR } from "../support/known-derivations.ts";

const info = { ...TOP, narHash: parseHash(TOP_NAR.hash), narSize: TOP_NAR.size, ultimate: false, signatures: [] };
const fingerprint = signing.pathFingerprint(info);
const trusted = signing.parsePublicKeys([TEST_KEY.public]);

test("a key is read and printed as Nix does, and signs as Nix does", () => {
  const key = signing.parseSecretKey(`${TEST_KEY.secret}\r\n`);
  expect([signing.printSecretKey(key), signing.printPublicKey(key)]).toEqual([TEST_KEY.secret, TEST_KEY.public]);
  expect(signing.signPath(info, [key]).signatures).toEqual([TEST_KEY.signature]);
});

test("a signature holds only for what was signed, and only by the trusted key", () => {
  const impostor = signing.signFingerprint(fingerprint, signing.generateSecretKey("test-1"));
  expect(signing.countSigners(fingerprint, [TEST_KEY.signature], trusted)).toBe(1);
  expect(
    signing.countSigners(signing.pathFingerprint({ ...info, references: [] }), [TEST_KEY.signature], trusted),
  ).toBe(0);
  expect(signing.countSigners(fingerprint, [impostor, "test-1:", "nonsense"], trusted)).toBe(0);
});

test("one signature spelled twice counts once", () => {
  expect(signing.countSigners(fingerprint, [TEST_KEY.signature, TEST_KEY.signature.slice(0, -2)], trusted)).toBe(1);
});

test("a bad secret key is refused without being quoted", () => {
  expect(() => signing.parseSecretKey("hunter2")).toThrow(/^secret key is corrupt$/);
  expect(() => signing.parseSecretKey(TEST_KEY.public)).toThrow("has 32 bytes, not 64");
});
