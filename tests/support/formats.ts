import fc from "fast-check";
import { HASH_SIZES, type HashAlgorithm, makeHash } from "../../src/formats/hash.ts";
import { makeStorePath } from "../../src/formats/store-path.ts";

export const hashOf = (algorithm: HashAlgorithm) =>
  fc
    .uint8Array({ minLength: HASH_SIZES[algorithm], maxLength: HASH_SIZES[algorithm] })
    .map((digest) => makeHash(algorithm, digest));

export const anyAlgorithm = fc.constantFrom(...(Object.keys(HASH_SIZES) as HashAlgorithm[]));
export const anyHash = anyAlgorithm.chain(hashOf);
export const anyPathName = fc.stringMatching(/^[A-Za-z0-9+_?=][A-Za-z0-9+\-._?=]{0,20}$/);
export const anyStorePath = fc
  .tuple(hashOf("sha256"), anyPathName)
  .map(([hash, name]) => makeStorePath("/nix/store", "source", hash, name));

export const anyContentAddress = fc.oneof(
  fc.record({ method: fc.constantFrom("flat" as const, "nar" as const), hash: anyHash }),
  fc.record({ method: fc.constantFrom("text" as const, "git" as const), hash: hashOf("sha256") }),
);
