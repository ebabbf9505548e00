import { posix } from "node:path";
import type { Bytes } from "../base/bytes.ts";

const NOT_CANONICAL = /\/\.{0,2}(\/|$)/;

/** An absolute path without its `.`, `..`, repeated slashes and final slash. */
export function canonicalPath(path: string): Bytes {
  return (NOT_CANONICAL.test(path) ? posix.resolve("/", path) : path) as Bytes;
}

export function parentOf(path: Bytes): Bytes {
  return (path.slice(0, path.lastIndexOf("/")) || "/") as Bytes;
}

export function lastComponent(path: Bytes): Bytes {
  return path.slice(path.lastIndexOf("/") + 1) as Bytes;
}

/** The placeholder of the unhashed tree that `path` lies in, or "" if it lies in none. */
export function unhashedRoot(path: Bytes): string {
  const marker = path.indexOf("\0");
  if (marker < 0) return "";
  const end = path.indexOf("/", marker);
  return end < 0 ? path : path.slice(0, end);
}
