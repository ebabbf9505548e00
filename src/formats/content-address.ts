import type { Bytes } from "../base/bytes.ts";
import { formatError, usageError } from "../base/errors.ts";
import {
  algorithmOf,
  type Hash,
  type HashAlgorithm,
  parseHash,
  parseHashAlgorithm,
  printPrefixedHash,
} from "./hash.ts";
import { hashBytes } from "./hashing.ts";
import { makeStorePath, type StorePath } from "./store-path.ts";

/** How a store object is serialised before it is hashed. */
export type ContentMethod = "flat" | "nar" | "text" | "git";

export interface ContentAddress {
  readonly method: ContentMethod;
  readonly hash: Hash;
}

export interface ContentScheme {
  readonly method: ContentMethod;
  readonly algorithm: HashAlgorithm;
}

const PREFIXES = { nar: "r:", text: "text:", git: "git:", flat: "" } as const;

export function parseContentMethod(name: string): ContentMethod {
  if (Object.hasOwn(PREFIXES, name)) return name as ContentMethod;
  throw usageError(`Unknown file ingestion method '${name}', expect \`flat\`, \`nar\`, \`text\` or \`git\``);
}

/** `r:sha256`, as derivations spell it. */
export function printScheme({ method, algorithm }: ContentScheme): string {
  return PREFIXES[method] + algorithm;
}

export function parseScheme(text: string): ContentScheme {
  const method = (["nar", "text", "git"] as const).find((each) => text.startsWith(PREFIXES[each])) ?? "flat";
  return { method, algorithm: parseHashAlgorithm(text.slice(PREFIXES[method].length)) };
}

export function schemeOf({ method, hash }: ContentAddress): ContentScheme {
  return { method, algorithm: algorithmOf(hash) };
}

/** `fixed:r:sha256:<nix32>`, as the database and narinfo files spell it. */
export function printContentAddress({ method, hash }: ContentAddress): string {
  return `${method === "text" ? "" : "fixed:"}${PREFIXES[method]}${printPrefixedHash(hash, "nix32")}`;
}

export function parseContentAddress(text: string): ContentAddress {
  const [, scheme, digest] = /^(?:fixed:(?!text:)|(?=text:))(.+):([^:]+)$/.exec(text) ?? [];
  if (scheme === undefined || digest === undefined) throw formatError(`'${text}' is not a content address`);
  const { method, algorithm } = parseScheme(scheme);
  return { method, hash: parseHash(digest, algorithm) };
}

/** The store path of an object with this content. `references` leaves out the object itself. */
export function contentAddressedPath(
  storeDir: string,
  name: string,
  address: ContentAddress,
  references: readonly StorePath[] = [],
  refersToSelf = false,
): StorePath {
  const { method, hash } = address;
  const algorithm = algorithmOf(hash);
  const referred = (references.length > 0 ? `:${references.toSorted().join(":")}` : "") + (refersToSelf ? ":self" : "");
  if (method === "nar" && algorithm === "sha256") return makeStorePath(storeDir, `source${referred}`, hash, name);
  if (method === "text") {
    if (algorithm !== "sha256") throw formatError(`text hashing of '${name}' needs sha256, not ${algorithm}`);
    if (refersToSelf) throw formatError(`self-reference not allowed with text hashing, in '${name}'`);
    return makeStorePath(storeDir, `text${referred}`, hash, name);
  }
  if (method === "git" && algorithm !== "sha1" && algorithm !== "sha256") {
    throw formatError(`Git file ingestion must use SHA-1 or SHA-256 hash, but instead using: ${algorithm}`);
  }
  if (references.length > 0 || refersToSelf) {
    throw formatError(`fixed output derivation '${name}' is not allowed to refer to other store paths`);
  }
  return makeStorePath(storeDir, "output:out", fixedOutputHash(address, ""), name);
}

/** What stands for a fixed output in other hashes. */
export function fixedOutputHash({ method, hash }: ContentAddress, path: StorePath | ""): Hash {
  return hashBytes("sha256", `fixed:out:${PREFIXES[method]}${hash}:${path}` as Bytes);
}

/** The path of a `.drv` file, or of the result of `builtins.toFile`. */
export function textPath(storeDir: string, name: string, text: Bytes, references: readonly StorePath[]): StorePath {
  return contentAddressedPath(storeDir, name, { method: "text", hash: hashBytes("sha256", text) }, references);
}
