import { formatError, usageError } from "../base/errors.ts";
import { base32Length, decodeBase32, encodeBase32 } from "./base32.ts";

export const HASH_SIZES = { md5: 16, sha1: 20, sha256: 32, sha512: 64, blake3: 32 } as const;
export type HashAlgorithm = keyof typeof HASH_SIZES;
export type HashFormat = "base16" | "nix32" | "base64" | "sri";

/** `<algorithm>:<base 16>`: the one spelling of a hash, so that `===` compares two. */
export type Hash = string & { readonly __brand: "Hash" };

export function isHashAlgorithm(name: string): name is HashAlgorithm {
  return Object.hasOwn(HASH_SIZES, name);
}

export function parseHashAlgorithm(name: string): HashAlgorithm {
  if (isHashAlgorithm(name)) return name;
  throw usageError(`unknown hash algorithm '${name}', expect 'blake3', 'md5', 'sha1', 'sha256', or 'sha512'`);
}

export function parseHashFormat(name: string): HashFormat {
  if (name === "base32") return "nix32";
  if (name === "base16" || name === "nix32" || name === "base64" || name === "sri") return name;
  throw usageError(`unknown hash format '${name}', expect 'base16', 'base32', 'base64', or 'sri'`);
}

export function makeHash(algorithm: HashAlgorithm, digest: Uint8Array): Hash {
  return `${algorithm}:${Buffer.from(digest).toString("hex")}` as Hash;
}

/** The all-zero hash, which stands for "not known yet". */
export function zeroHash(algorithm: HashAlgorithm): Hash {
  return makeHash(algorithm, new Uint8Array(HASH_SIZES[algorithm]));
}

export function algorithmOf(hash: Hash): HashAlgorithm {
  return hash.slice(0, hash.indexOf(":")) as HashAlgorithm;
}

export function hexOf(hash: Hash): string {
  return hash.slice(hash.indexOf(":") + 1);
}

export function digestOf(hash: Hash): Buffer {
  return Buffer.from(hexOf(hash), "hex");
}

/** The digest alone, except in the SRI format, which always names its algorithm. */
export function printHash(hash: Hash, format: HashFormat): string {
  switch (format) {
    case "base16":
      return hexOf(hash);
    case "nix32":
      return encodeBase32(digestOf(hash));
    case "base64":
      return digestOf(hash).toString("base64");
    case "sri":
      return `${algorithmOf(hash)}-${printHash(hash, "base64")}`;
  }
}

/** `sha256:<digest>` */
export function printPrefixedHash(hash: Hash, format: Exclude<HashFormat, "sri">): string {
  return `${algorithmOf(hash)}:${printHash(hash, format)}`;
}

/** Reads any spelling. The algorithm must be in the text, or be given; if both, they must agree. */
export function parseHash(text: string, algorithm?: HashAlgorithm): Hash {
  return parseHashWithFormat(text, algorithm).hash;
}

export function parseHashWithFormat(text: string, expected?: HashAlgorithm): { hash: Hash; format: HashFormat } {
  const separator = text.includes(":") ? ":" : "-";
  const at = text.indexOf(separator);
  const algorithm = at < 0 ? expected : parseHashAlgorithm(text.slice(0, at));
  if (!algorithm) {
    throw formatError(`hash '${text}' does not include a type, nor is the type otherwise known from context`);
  }
  if (expected && expected !== algorithm) throw formatError(`hash '${text}' should have type '${expected}'`);

  const encoded = text.slice(at + 1);
  const format = at >= 0 && separator === "-" ? "sri" : formatByLength(encoded, algorithm);
  const digest = decodeDigest(encoded, format);
  if (digest.length !== HASH_SIZES[algorithm]) {
    const name = format === "sri" ? "SRI" : format;
    throw formatError(
      `invalid ${name} hash '${encoded}', length ${digest.length} != expected length ${HASH_SIZES[algorithm]}`,
    );
  }
  return { hash: makeHash(algorithm, digest), format };
}

function formatByLength(encoded: string, algorithm: HashAlgorithm): HashFormat {
  const size = HASH_SIZES[algorithm];
  if (encoded.length === size * 2) return "base16";
  if (encoded.length === base32Length(size)) return "nix32";
  if (encoded.length === Math.ceil(size / 3) * 4) return "base64";
  throw formatError(`hash '${encoded}' has wrong length for hash algorithm '${algorithm}'`);
}

function decodeDigest(encoded: string, format: HashFormat): Buffer {
  if (format === "nix32") return decodeBase32(encoded);
  if (format !== "base16") return decodeBase64(encoded);
  const stray = /[^0-9a-f]/i.exec(encoded);
  if (stray) throw formatError(`invalid character in Base16 string: '${stray[0]}'`);
  return Buffer.from(encoded, "hex");
}

/** Unlike `Buffer.from`, refuses characters that are not base 64. Like Nix, stops at the first `=`. */
export function decodeBase64(encoded: string): Buffer {
  const data = encoded.replace(/=.*/s, "");
  const stray = /[^A-Za-z0-9+/\n]/.exec(data);
  if (stray) throw formatError(`invalid character in Base64 string: '${stray[0]}'`);
  return Buffer.from(data, "base64");
}
