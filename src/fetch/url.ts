import { formatError } from "../base/errors.ts";
import { percentDecode, percentEncode } from "../formats/percent-encoding.ts";

/**
 * A URL with its parts decoded. Lock files hold printed URLs, so printing must give Nix's spelling;
 * the built-in `URL` would drop dot segments and default ports, and escape other characters.
 */
export interface Url {
  readonly scheme: string;
  /** What follows `//`, still encoded. */
  readonly authority?: string | undefined;
  /** An absolute path starts with an empty segment. */
  readonly segments: readonly string[];
  readonly query: Query;
  readonly fragment?: string | undefined;
}

export type Query = Readonly<Record<string, string>>;

const PARTS = /^([a-z][a-z0-9+.-]*):(?:\/\/([^/?#]*))?([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/is;
const AUTHORITY = /^(?:([^@:]*)(?::([^@]*))?@)?(\[[^\]]*\]|[^:@[\]]*)(?::(\d*))?$/;
const NOT_IN_PATH = /[^\w\-.~!$&'()*+,;=:@%/]/u;
const NOT_IN_QUERY = /[^\w\-.~!$&'()*+,;=:@%/?[\] "]/u;

export function parseUrl(text: string, warn?: (message: string) => void): Url {
  const [, scheme, authority, path = "", query = "", fragment = ""] = PARTS.exec(text) ?? [];
  if (scheme === undefined) throw formatError(`'${text}' is not a valid URL: it doesn't have a scheme`);
  const stray = NOT_IN_PATH.exec(path + (authority ?? "").replace(/[[\]]/g, "")) ?? NOT_IN_QUERY.exec(query);
  if (stray) {
    throw formatError(`'${text}' is not a valid URL: '${stray[0]}' must be written as '${percentEncode(stray[0])}'`);
  }
  const isFile = transportOf(scheme) === "file";
  if (isFile && authority) throw formatError(`file:// URL '${text}' has unexpected authority '${authority}'`);
  return {
    scheme,
    authority: authority && normalAuthority(authority),
    segments: (path || (isFile ? "/" : "")).split("/").map(percentDecode),
    query: parseQuery(query, warn),
    fragment: percentDecode(fragment),
  };
}

export function printUrl({ scheme, authority, segments, query, fragment }: Url): string {
  const path = segments.map((segment) => percentEncode(segment, ":@")).join("/");
  const pairs = Object.keys(query)
    .sort()
    .map((name) => `${percentEncode(name, ":@/?")}=${percentEncode(query[name]!, ":@/?")}`);
  return [
    `${scheme}:`,
    // A path that starts with two slashes would otherwise read as an authority.
    authority !== undefined || path.startsWith("//") ? `//${authority ?? ""}` : "",
    path,
    pairs.length > 0 ? `?${pairs.join("&")}` : "",
    fragment ? `#${percentEncode(fragment)}` : "",
  ].join("");
}

/** Of two values for one name, the first counts. */
export function parseQuery(text: string, warn?: (message: string) => void): Query {
  const pairs = text ? text.split("&").map((pair) => pair.split(/=(.*)/s, 2)) : [];
  for (const [name, value] of pairs) {
    if (value === undefined) warn?.(`dubious URI query '${name}' is missing equal sign '=', ignoring`);
  }
  const complete = pairs.filter((pair) => pair.length === 2).map((pair) => pair.map(percentDecode));
  return Object.fromEntries(complete.reverse());
}

export function withoutParameters(url: Url, names: readonly string[]): Url {
  return { ...url, query: Object.fromEntries(Object.entries(url.query).filter(([name]) => !names.includes(name))) };
}

/** The `https` of `git+https`. */
export function transportOf(scheme: string): string {
  return scheme.slice(scheme.indexOf("+") + 1);
}

export function urlOfPath(path: string, scheme = "file"): Url {
  return { scheme, authority: path.startsWith("/") ? "" : undefined, segments: path.split("/"), query: {} };
}

export function pathOfUrl({ segments }: Url): string {
  const unfit = segments.find((segment) => /[/\0]/.test(segment));
  if (unfit === undefined) return segments.join("/").replace(/\/{2,}/g, "/");
  throw formatError(`URL path component '${percentEncode(unfit)}' is not allowed in file names`);
}

function normalAuthority(authority: string): string {
  const [, user, password, host, port] = AUTHORITY.exec(authority) ?? [];
  if (host === undefined) throw formatError(`invalid URL authority: '${authority}'`);
  if (port && (Number(port) === 0 || Number(port) > 65535)) throw formatError(`port '${port}' is invalid`);
  const recode = (part: string): string => percentEncode(percentDecode(part));
  const login = [user, password].filter((part) => part !== undefined).map(recode);
  return `${login.length > 0 ? `${login.join(":")}@` : ""}${host}${port ? `:${Number(port)}` : ""}`;
}
