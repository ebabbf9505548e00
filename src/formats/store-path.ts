import { posix } from "node:path";
import type { Bytes } from "../base/bytes.ts";
import { formatError } from "../base/errors.ts";
import { BASE32_ALPHABET, encodeBase32 } from "./base32.ts";
import { digestOf, type Hash } from "./hash.ts";
import { hashBytes } from "./hashing.ts";

/** A whole, checked path directly under a store directory: `/nix/store/<hash part>-<name>`. */
export type StorePath = string & { readonly __brand: "StorePath" };

export const HASH_PART_LENGTH = 32;
const HASH_PART_BYTES = 20;
const MAX_NAME_LENGTH = 211;
const NOT_BASE32 = new RegExp(`[^${BASE32_ALPHABET}]`);
const USUAL_BASE_NAME = new RegExp(
  `^[${BASE32_ALPHABET}]{${HASH_PART_LENGTH}}-[\\w+?=-][\\w+?=.-]{0,${MAX_NAME_LENGTH - 1}}$`,
);

/** Why `name` cannot end a store path, if it cannot. */
export function nameProblem(name: string): string | undefined {
  if (name.length <= MAX_NAME_LENGTH && /^[\w+?=-][\w+?=.-]*$/.test(name)) return undefined;
  if (name === "") return "name must not be empty";
  if (name.length > MAX_NAME_LENGTH) return `name '${name}' must be no longer than ${MAX_NAME_LENGTH} characters`;
  if (name === "." || name === "..") return `name '${name}' is not valid`;
  const dots = /^(\.\.?)-/.exec(name);
  if (dots) return `name '${name}' is not valid: first dash-separated component must not be '${dots[1]}'`;
  const stray = /[^A-Za-z0-9+\-._?=]/.exec(name);
  return stray ? `name '${name}' contains illegal character '${stray[0]}'` : undefined;
}

function baseNameProblem(baseName: string): string | undefined {
  if (USUAL_BASE_NAME.test(baseName)) return undefined;
  if (baseName.length <= HASH_PART_LENGTH) return `'${baseName}' is too short to be a valid store path`;
  const stray = NOT_BASE32.exec(baseName.slice(0, HASH_PART_LENGTH));
  if (stray) return `store path '${baseName}' contains illegal base-32 character '${stray[0]}'`;
  const problem = nameProblem(baseName.slice(HASH_PART_LENGTH + 1));
  return problem && `path '${baseName}' is not a valid store path: ${problem}`;
}

export function storePathFromBaseName(storeDir: string, baseName: string): StorePath {
  const problem = baseNameProblem(baseName);
  if (problem) throw formatError(problem);
  return `${storeDir}/${baseName}` as StorePath;
}

export function parseStorePath(storeDir: string, path: string): StorePath {
  const baseName = childName(storeDir, path);
  if (baseName === undefined) throw formatError(`path '${path}' is not in the Nix store`);
  return storePathFromBaseName(storeDir, baseName);
}

export function tryParseStorePath(storeDir: string, path: string): StorePath | undefined {
  const baseName = childName(storeDir, path);
  return baseName === undefined || baseNameProblem(baseName) ? undefined : (`${storeDir}/${baseName}` as StorePath);
}

function childName(storeDir: string, path: string): string | undefined {
  const plain = isInStore(storeDir, path) && !path.includes("/", storeDir.length + 1);
  if (plain && path[storeDir.length + 1] !== ".") return path.slice(storeDir.length + 1);
  if (!path.startsWith("/")) return undefined;
  const canonical = posix.resolve(path);
  return posix.dirname(canonical) === storeDir ? posix.basename(canonical) : undefined;
}

export function isInStore(storeDir: string, path: string): boolean {
  return path.length > storeDir.length + 1 && path.startsWith(storeDir) && path[storeDir.length] === "/";
}

/** Splits `/nix/store/<object>/bin/x` into the store path and `/bin/x`. */
export function splitStorePath(storeDir: string, path: string): { storePath: StorePath; rest: string } {
  if (!isInStore(storeDir, path)) throw formatError(`path '${path}' is not in the Nix store`);
  const slash = path.indexOf("/", storeDir.length + 1);
  const end = slash < 0 ? path.length : slash;
  return { storePath: storePathFromBaseName(storeDir, path.slice(storeDir.length + 1, end)), rest: path.slice(end) };
}

export function baseNameOf(path: StorePath): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

export function hashPartOf(path: StorePath): string {
  return baseNameOf(path).slice(0, HASH_PART_LENGTH);
}

export function nameOf(path: StorePath): string {
  return baseNameOf(path).slice(HASH_PART_LENGTH + 1);
}

export function isDerivationPath(path: StorePath): boolean {
  return path.endsWith(".drv");
}

/** `type` says what `hash` is a hash of, such as `source` or `output:out`. */
export function makeStorePath(storeDir: string, type: string, hash: Hash, name: string): StorePath {
  const problem = nameProblem(name);
  const digest = digestOf(hashBytes("sha256", `${type}:${hash}:${storeDir}:${name}` as Bytes));
  for (let at = HASH_PART_BYTES; at < digest.length; at++) digest[at - HASH_PART_BYTES]! ^= digest[at]!;
  const baseName = `${encodeBase32(digest.subarray(0, HASH_PART_BYTES))}-${name}`;
  if (problem) throw formatError(`path '${baseName}' is not a valid store path: ${problem}`);
  return `${storeDir}/${baseName}` as StorePath;
}
