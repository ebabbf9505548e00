import fc from "fast-check";
import { expect, test } from "vitest";
import { contentAddressedPath, parseContentAddress, printContentAddress } from "../../src/formats/content-address.ts";
import { gitHash } from "../../src/formats/git-hash.ts";
import { hexOf } from "../../src/formats/hash.ts";
import { hashData } from "../../src/formats/hashing.ts";
import { addressHashOf } from "../../src/store/contents.ts";
import { anyContentAddress } from "../support/formats.ts";
import { directory, file, memoryTree } from "../support/trees.ts";

const entries = { run: file("#!/bin/sh\n", true), doc: directory({ empty: file("") }), to: { target: "run" } };

test("any content address survives a round trip", () => {
  const property = fc.property(anyContentAddress, (address) => {
    expect(parseContentAddress(printContentAddress(address))).toEqual(address);
  });
  fc.assert(property, { seed: 1 });
});

test.each([
  ["nar", "sha256", directory(entries), "3jhxshyqhg840qji0f6dsx3fyxr0g1r6-t"],
  ["nar", "sha1", directory(entries), "qms4sb99vq3k9wlivnylmn212aqfl2d1-t"],
  ["git", "sha1", directory(entries), "dqf9viwwjiv0v3zhgxv372153f5pay5j-t"],
  ["flat", "sha256", file("abc"), "0y839a054fcnhjcd2w1pb6a4k4fl38iw-abc"],
  ["text", "sha256", file("abc"), "26nci8mz5f9aldbsgmalpkj20xyqqd5c-abc"],
] as const)("the method %s with %s gives the path that Nix gives", async (method, algorithm, node, expected) => {
  const hash = await addressHashOf(memoryTree(node), { method, algorithm }, new AbortController().signal);
  expect(contentAddressedPath("/nix/store", expected.slice(33), { method, hash })).toBe(`/nix/store/${expected}`);
});

test("Git hashing sorts a directory as if its name ended in a slash", () => {
  const tree = memoryTree(directory({ ...entries, "doc.txt": file("hi\n") }));
  expect(hexOf(gitHash(tree, "sha1"))).toBe("8cdef5371cc781fb48804d47fffd8c1f48618e0d");
});

test("an object's own hash part counts as zeros, even across chunks", async () => {
  const self = "a".repeat(31).concat("b");
  const scheme = { method: "flat", algorithm: "sha256" } as const;
  const pieces = [`x${self.slice(0, 9)}`, `${self.slice(9)}y${self}`].map((text) => Buffer.from(text));
  const zeros = "\0".repeat(32);
  const tree = { ...memoryTree(file("")), readChunks: () => pieces };
  expect(await addressHashOf(tree, scheme, new AbortController().signal, `/nix/store/${self}-name`)).toBe(
    hashData("sha256", Buffer.from(`x${zeros}y${zeros}`)),
  );
});
