import { formatError } from "../base/errors.ts";
import { parsePublicKeys } from "./git/public-keys.ts";
import type { Attributes, Input } from "./input.ts";
import {
  parseUrl,
  pathOfUrl,
  printUrl,
  type Query,
  transportOf,
  type Url,
  urlOfPath,
  withoutParameters,
} from "./url.ts";

/** How one type of input is written, as an attribute set and as a URL. */
export interface Syntax {
  readonly required: readonly string[];
  readonly optional: readonly string[];
  /** What pins its contents. A forge's revision does so only if the forge is trusted. */
  readonly lockedBy?: "revision" | "hash" | "forge";
  accepts(url: Url, wantTree: boolean): boolean;
  fromUrl(url: Url): Attributes;
  toUrl(input: Input): Url;
  /** Refuses what the attributes' types alone do not, and gives the normal form. */
  check?(input: Input): Input;
}

/** The revision of a repository with no commit. */
export const NULL_REVISION = "0".repeat(40);
export const REVISION = /^[0-9a-f]{40}$/i;
export const FLAKE_ID = /^[a-zA-Z][\w-]*$/;

const ARCHIVE_NAME = /\.(zip|tar|tgz|tar\.(gz|xz|bz2|zst))$/;
const FAKE_HISTORY = ["narHash", "rev", "revCount", "lastModified"];
const GIT_SWITCHES = ["shallow", "submodules", "lfs", "exportIgnore", "verifyCommit"];
const GIT_PARAMETERS = ["ref", "rev", "keytype", "publicKey", "publicKeys", "allRefs", ...GIT_SWITCHES];

const indirect: Syntax = {
  required: ["id"],
  optional: ["ref", "rev", "narHash"],
  accepts: ({ scheme }) => scheme === "flake",
  fromUrl(url) {
    const [id = "", ...rest] = url.segments.filter(Boolean);
    return { id, ...refAndRevision(rest) };
  },
  toUrl: ({ id, ref, rev }) => ({ scheme: "flake", segments: present(id, ref, rev), query: {} }),
  check(input) {
    if (!FLAKE_ID.test(input.id!)) throw formatError(`'${input.id}' is not a valid flake ID`);
    return checkRef(input);
  },
};

const path: Syntax = {
  required: ["path"],
  optional: FAKE_HISTORY,
  lockedBy: "hash",
  accepts: ({ scheme }) => scheme === "path",
  fromUrl(url) {
    const shown = printUrl(url);
    if (url.authority) throw formatError(`path URL '${shown}' should not have an authority ('${url.authority}')`);
    const stray = Object.keys(url.query).find((name) => !FAKE_HISTORY.includes(name));
    if (stray !== undefined) throw formatError(`path URL '${shown}' has unsupported parameter '${stray}'`);
    return { path: pathOfUrl(url), ...parameters(url, FAKE_HISTORY) };
  },
  toUrl: (input) => ({ scheme: "path", segments: input.path!.split("/"), query: queryOf(input, FAKE_HISTORY) }),
};

const git: Syntax = {
  required: ["url"],
  optional: [...GIT_PARAMETERS, ...FAKE_HISTORY, "name", "dirtyRev", "dirtyShortRev"],
  lockedBy: "revision",
  accepts: ({ scheme }) => scheme === "git" || scheme.startsWith("git+"),
  fromUrl: (url) => located(url, GIT_PARAMETERS),
  toUrl(input) {
    const url = parseUrl(input.url!);
    const [key, ...otherKeys] = parsePublicKeys(input);
    const query = {
      ...url.query,
      ...queryOf(input, ["ref", "rev", ...GIT_SWITCHES]),
      ...(key && otherKeys.length === 0 && { keytype: key.type, publicKey: key.key }),
      ...(otherKeys.length > 0 && { publicKeys: JSON.stringify([key, ...otherKeys]) }),
    };
    return { ...url, scheme: url.scheme === "git" ? "git" : `git+${url.scheme}`, query };
  },
  check: (input) => ({ ...checkRef(input), url: printUrl(parseGitUrl(input.url!)) }),
};

const hg: Syntax = {
  required: ["url"],
  optional: ["ref", "rev", "revCount", "narHash", "name"],
  lockedBy: "revision",
  accepts: ({ scheme }) => /^hg\+(https?|ssh|file)$/.test(scheme),
  fromUrl: (url) => located(url, ["ref", "rev"]),
  toUrl(input) {
    const url = parseUrl(input.url!);
    return { ...url, scheme: `hg+${url.scheme}`, query: { ...url.query, ...queryOf(input, ["ref", "rev"]) } };
  },
  check(input) {
    parseUrl(input.url!);
    if (input.ref === undefined || /^[a-zA-Z0-9@][\w./@+-]*$/.test(input.ref)) return input;
    throw formatError(`invalid Mercurial branch/tag name '${input.ref}'`);
  },
};

function download(type: "file" | "tarball"): Syntax {
  return {
    required: ["url"],
    optional: [...FAKE_HISTORY, "name", "unpack"],
    lockedBy: "hash",
    accepts({ scheme, segments }, wantTree) {
      if (!["file", "http", "https"].includes(transportOf(scheme))) return false;
      if (scheme.includes("+")) return scheme.startsWith(`${type}+`);
      return (wantTree || ARCHIVE_NAME.test(segments.at(-1) ?? "")) === (type === "tarball");
    },
    fromUrl: (url) => located(withoutParameters(url, ["url", "name", "unpack"]), FAKE_HISTORY),
    toUrl(input) {
      const url = parseUrl(input.url!);
      return { ...url, query: { ...url.query, ...queryOf(input, ["narHash"]) } };
    },
  };
}

function forge(type: string): Syntax {
  return {
    required: ["owner", "repo"],
    optional: ["ref", "rev", "host", "narHash", "lastModified", "treeHash"],
    lockedBy: "forge",
    accepts: ({ scheme }) => scheme === type,
    fromUrl(url) {
      const [owner, repo, ...rest] = url.segments.filter(Boolean);
      if (!owner || !repo) {
        throw formatError(`URL '${printUrl(url)}' is invalid`, { hint: `Write it as '${type}:OWNER/REPOSITORY'.` });
      }
      const tail = rest.join("/");
      const field = REVISION.test(tail) ? "rev" : "ref";
      if (tail && field in url.query) {
        const what = field === "rev" ? "commit hashes" : "branch/tag names";
        throw formatError(`URL '${printUrl(url)}' contains multiple ${what}`);
      }
      return { owner, repo, ...(tail && { [field]: tail }), ...parameters(url, ["ref", "rev", "host", "narHash"]) };
    },
    toUrl: (input) => ({
      scheme: type,
      segments: present(input.owner, input.repo, input.ref, input.rev),
      query: queryOf(input, ["narHash", "host"]),
    }),
    check(input) {
      const { ref, rev, host = "" } = input;
      if (ref !== undefined && rev !== undefined) {
        throw formatError(`input contains both a commit hash ('${rev}') and a branch/tag name ('${ref}')`);
      }
      if (!/^[a-z0-9.-]*(:\d+)?$/i.test(host)) throw formatError(`input contains an invalid instance host '${host}'`);
      return checkRef(input);
    },
  };
}

export const SYNTAXES: ReadonlyMap<string, Syntax> = new Map([
  ["indirect", indirect],
  ["path", path],
  ["git", git],
  ["hg", hg],
  ["file", download("file")],
  ["tarball", download("tarball")],
  ...["github", "gitlab", "sourcehut"].map((type) => [type, forge(type)] as const),
]);

/** Reads what Git itself takes for a URL: also a plain path, and `user@host:path`. */
export function parseGitUrl(text: string): Url {
  const url = text.replace(/^([^/]*)@([^/]*):/, "ssh://$1@$2/");
  if (/^(git\+)?file:|:\/\//.test(url)) {
    const parsed = parseUrl(url);
    return { ...parsed, scheme: parsed.scheme.replace(/^git\+/, "") };
  }
  if (!/^[^/]*:/.test(url)) return urlOfPath(url);
  throw formatError(`SCP-like URL '${url}' is not supported; use SSH URL syntax instead (ssh://...)`);
}

/** The rules of `git check-ref-format`. */
function checkRef(input: Input): Input {
  const illegal = /^$|^@$|[\0-\x20\x7f~^:?*[\\]|\.\.|@\{|(^|\/)[./]|\.lock(\/|$)|[./]$/;
  if (input.ref === undefined || !illegal.test(input.ref)) return input;
  throw formatError(`invalid Git branch/tag name '${input.ref}'`);
}

function refAndRevision(segments: readonly string[]): Attributes {
  const rev = REVISION.test(segments.at(-1) ?? "") ? segments.at(-1) : undefined;
  const ref = segments.slice(0, rev ? -1 : undefined).join("/");
  return { ...(ref && { ref }), ...(rev && { rev: rev.toLowerCase() }) };
}

/** Moves the named parameters out of a URL and into attributes beside it. */
function located(url: Url, names: readonly string[]): Attributes {
  const bare = { ...withoutParameters(url, names), scheme: transportOf(url.scheme) };
  return { url: printUrl(bare), ...parameters(url, names) };
}

function parameters(url: Url, names: readonly string[]): Attributes {
  const typed = (name: string, text: string): Attributes[string] => {
    if (name === "allRefs" || GIT_SWITCHES.includes(name)) return text === "1";
    if (name !== "revCount" && name !== "lastModified") return text;
    if (/^\d{1,15}$/.test(text)) return Number(text);
    throw formatError(`URL '${printUrl(url)}' has invalid parameter '${name}'`);
  };
  const given = Object.entries(url.query).filter(([name]) => names.includes(name));
  return Object.fromEntries(given.map(([name, text]) => [name, typed(name, text)]));
}

function queryOf(input: Input, names: readonly string[]): Query {
  const given = Object.entries(input).filter(([name, value]) => names.includes(name) && value !== false);
  return Object.fromEntries(given.map(([name, value]) => [name, value === true ? "1" : String(value)]));
}

function present(...parts: (string | undefined)[]): string[] {
  return parts.filter((part) => part !== undefined);
}
