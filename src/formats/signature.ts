import { createPrivateKey, createPublicKey, type KeyObject, randomBytes, sign, verify } from "node:crypto";
import { formatError } from "../base/errors.ts";
import { contentAddressedPath } from "./content-address.ts";
import { decodeBase64, printPrefixedHash } from "./hash.ts";
import type { PathInfo, Realisation } from "./path-info.ts";
import { baseNameOf, nameOf } from "./store-path.ts";

/** An Ed25519 key. Keys and signatures are all written `<key name>:<base 64>`. */
export interface SecretKey {
  readonly name: string;
  readonly secret: KeyObject;
}

/** One name can stand for several keys, as while a cache changes its key. */
export type PublicKeys = readonly { readonly name: string; readonly key: KeyObject }[];

const KEY_SIZE = 32;
const SIGNATURE_SIZE = 64;
const PKCS8_HEADER = Buffer.from("302e020100300506032b657004220420", "hex");

export function generateSecretKey(name: string): SecretKey {
  if (!/^[^\s:]+$/.test(name)) throw formatError(`the key name '${name}' must be one word with no colon`);
  return secretKeyFromSeed(name, randomBytes(KEY_SIZE));
}

export function parseSecretKey(text: string): SecretKey {
  const { name, data } = parseNamed(text.trim(), "secret key", KEY_SIZE * 2);
  return secretKeyFromSeed(name, data.subarray(0, KEY_SIZE));
}

export function printSecretKey({ name, secret }: SecretKey): string {
  const { d = "", x = "" } = secret.export({ format: "jwk" });
  return `${name}:${Buffer.concat([Buffer.from(d, "base64url"), Buffer.from(x, "base64url")]).toString("base64")}`;
}

export function printPublicKey({ name, secret }: SecretKey): string {
  const { x = "" } = secret.export({ format: "jwk" });
  return `${name}:${Buffer.from(x, "base64url").toString("base64")}`;
}

export function parsePublicKeys(texts: readonly string[]): PublicKeys {
  return texts.map((text) => {
    const { name, data } = parseNamed(text, "public key", KEY_SIZE);
    const key = { kty: "OKP", crv: "Ed25519", x: data.toString("base64url") };
    return { name, key: createPublicKey({ key, format: "jwk" }) };
  });
}

/** What a path's signatures sign. */
export function pathFingerprint({ path, narHash, narSize, references }: PathInfo): string {
  if (narSize === 0) throw formatError(`cannot calculate fingerprint of path '${path}' because its size is not known`);
  return `1;${path};${printPrefixedHash(narHash, "nix32")};${narSize};${references.toSorted().join()}`;
}

/** What a realisation's signatures sign. */
export function realisationFingerprint({ id, outPath }: Realisation): string {
  return JSON.stringify({ dependentRealisations: {}, id, outPath: baseNameOf(outPath) });
}

export function signFingerprint(fingerprint: string, { name, secret }: SecretKey): string {
  return `${name}:${sign(null, Buffer.from(fingerprint), secret).toString("base64")}`;
}

export function signPath(info: PathInfo, keys: readonly SecretKey[]): PathInfo {
  const added = keys.map((key) => signFingerprint(pathFingerprint(info), key));
  return { ...info, signatures: mergeSignatures(info.signatures, added) };
}

export function signRealisation(realisation: Realisation, keys: readonly SecretKey[]): Realisation {
  const added = keys.map((key) => signFingerprint(realisationFingerprint(realisation), key));
  return { ...realisation, signatures: mergeSignatures(realisation.signatures, added) };
}

export function mergeSignatures(some: readonly string[], others: readonly string[]): string[] {
  return [...new Set([...some, ...others])].sort();
}

/** How many of the keys made one of the signatures. A key counts once, however its signature is spelled. */
export function countSigners(fingerprint: string, signatures: readonly string[], keys: PublicKeys): number {
  const message = Buffer.from(fingerprint);
  const signers = keys.filter(({ name, key }) =>
    signatures.some((signature) => {
      if (!signature.startsWith(`${name}:`)) return false;
      const data = Buffer.from(signature.slice(name.length + 1), "base64");
      return data.length === SIGNATURE_SIZE && verify(null, message, key, data);
    }),
  );
  return new Set(signers.map(({ name }) => name)).size;
}

/** Whether the path follows from its content address, so that its contents vouch for it with no signature. */
export function isContentAddressed(storeDir: string, { path, ca, references }: PathInfo): boolean {
  if (!ca) return false;
  const others = references.filter((reference) => reference !== path);
  try {
    return contentAddressedPath(storeDir, nameOf(path), ca, others, others.length < references.length) === path;
  } catch {
    // Some addresses allow no references, and so give no path at all.
    return false;
  }
}

function secretKeyFromSeed(name: string, seed: Buffer): SecretKey {
  return { name, secret: createPrivateKey({ key: Buffer.concat([PKCS8_HEADER, seed]), format: "der", type: "pkcs8" }) };
}

/** Never quotes the text, which may be a secret. */
function parseNamed(text: string, what: string, size: number): { name: string; data: Buffer } {
  const [, name, encoded] = /^([^:]+):([A-Za-z0-9+/]+=*)$/.exec(text) ?? [];
  if (!name || !encoded) throw formatError(`${what} is corrupt`, { hint: "A key is written '<name>:<base 64>'." });
  const data = decodeBase64(encoded);
  if (data.length !== size) throw formatError(`${what} is not valid: '${name}' has ${data.length} bytes, not ${size}`);
  return { name, data };
}
