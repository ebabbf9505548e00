import { FirnError, formatError, usageError } from "../base/errors.ts";
import type { Settings } from "../base/settings/settings.ts";
import { algorithmOf, type Hash, hexOf, parseHash, zeroHash } from "../formats/hash.ts";
import { NULL_REVISION, SYNTAXES, type Syntax } from "./syntax.ts";
import { printUrl, type Query, type Url } from "./url.ts";

export type Attribute = string | number | boolean;
export type Attributes = Readonly<Record<string, Attribute>>;

const ATTRIBUTE_TYPES = {
  string: [
    ...["url", "path", "id", "owner", "repo", "host", "ref", "rev", "narHash", "name"],
    ...["dirtyRev", "dirtyShortRev", "keytype", "publicKey", "publicKeys"],
  ],
  number: ["revCount", "lastModified"],
  boolean: ["shallow", "submodules", "lfs", "exportIgnore", "allRefs", "verifyCommit", "__final"],
} as const;

type Fields<Type extends keyof typeof ATTRIBUTE_TYPES, Value> = {
  readonly [Name in (typeof ATTRIBUTE_TYPES)[Type][number]]?: Value;
};

/**
 * Where a tree comes from, in the checked form of the attribute set that `fetchTree` and lock files use.
 * `__final` marks the whole result of an earlier fetch, to which fetching again adds nothing.
 */
export type Input = Attributes & { readonly type: string } & Fields<"string", string> &
  Fields<"number", number> &
  Fields<"boolean", boolean>;

/** An input of an unknown type is accepted, so that a lock file from another Nix still opens. */
export function inputFromAttributes(attributes: Attributes): Input {
  const { type } = attributes;
  if (typeof type !== "string")
    throw formatError("'type' attribute to specify input scheme is required but not provided");
  const syntax = SYNTAXES.get(type);
  const allowed = syntax && ["type", "__final", ...syntax.required, ...syntax.optional];
  const stray = allowed && Object.keys(attributes).find((name) => !allowed.includes(name));
  if (stray !== undefined) throw formatError(`input attribute '${stray}' not supported by scheme '${type}'`);
  const missing = syntax?.required.find((name) => attributes[name] === undefined);
  if (missing) throw formatError(`input attribute '${missing}' is missing`);
  for (const [expected, names] of Object.entries(ATTRIBUTE_TYPES)) {
    const wrong = names.find((name) => name in attributes && typeof attributes[name] !== expected);
    const wanted = { string: "a string", number: "an integer", boolean: "a Boolean" }[expected];
    if (wrong) throw formatError(`input attribute '${wrong}' is not ${wanted}`);
  }
  const input = attributes as Input;
  // Both are read now in order to refuse a malformed one early.
  revisionOf(input);
  narHashOf(input);
  return syntax?.check?.(input) ?? input;
}

/** Unless a tree is wanted, a plain URL with no archive's extension names a single file. */
export function inputFromUrl(url: Url, wantTree = true): Input {
  for (const [type, syntax] of SYNTAXES) {
    if (syntax.accepts(url, wantTree)) return inputFromAttributes({ type, ...syntax.fromUrl(url) });
  }
  const advice = url.scheme === "file+git" ? "; did you mean 'git+file' instead of 'file+git'?" : "";
  throw new FirnError(`input '${printUrl(url)}' is unsupported${advice}`, { kind: "unsupported" });
}

export function printInput(input: Input, extra: Query = {}): string {
  const url = syntaxOf(input, "show").toUrl(input);
  return printUrl({ ...url, query: { ...extra, ...url.query } });
}

export function syntaxOf(input: Input, purpose: string): Syntax {
  const syntax = SYNTAXES.get(input.type);
  if (syntax) return syntax;
  throw new FirnError(`cannot ${purpose} unsupported input '${inputKey(input)}'`, { kind: "unsupported" });
}

/** Equal for equal inputs. */
export function inputKey(attributes: Attributes): string {
  return JSON.stringify(attributes, Object.keys(attributes).sort());
}

export function omit(input: Input, ...names: string[]): Input {
  return Object.fromEntries(Object.entries(input).filter(([name]) => !names.includes(name))) as Input;
}

/** Whether fetching it again must give the same tree. */
export function isLocked(input: Input, settings: Settings): boolean {
  const hasRevision = input.rev !== undefined && input.rev !== NULL_REVISION;
  const hasHash = input.narHash !== undefined;
  switch (SYNTAXES.get(input.type)?.lockedBy) {
    case "revision":
      return hasRevision;
    case "hash":
      return hasHash;
    case "forge":
      return hasRevision && (hasHash || settings.get("trust-tarballs-from-git-forges"));
    default:
      return false;
  }
}

/** The path of an input that lives inside the flake that names it. */
export function relativePathOf(input: Input): string | undefined {
  return input.type === "path" && !input.path?.startsWith("/") ? input.path : undefined;
}

/** The name that the store path of its tree ends in. */
export function nameOfInput({ name = "source" }: Input): string {
  return name;
}

/** The URL that `channel:nixos-unstable` stands for. Any other stays as it is. */
export function expandChannel(url: string): string {
  return url.replace(/^channel:(.*)$/s, "https://channels.nixos.org/$1/nixexprs.tar.xz");
}

export function narHashOf({ narHash }: Input): Hash | undefined {
  if (narHash === undefined) return undefined;
  const hash = narHash === "" ? zeroHash("sha256") : parseHash(narHash);
  if (algorithmOf(hash) !== "sha256") throw usageError("narHash must use SHA-256");
  return hash;
}

/** In lower-case hexadecimal. */
export function revisionOf({ rev }: Input): string | undefined {
  if (rev === undefined) return undefined;
  if (/^([0-9a-f]{40}|[0-9a-f]{64})$/i.test(rev)) return rev.toLowerCase();
  return hexOf(parseHash(rev, /[:-]/.test(rev) ? undefined : "sha1"));
}

/** The same source at another branch or revision, as in `nixpkgs/nixos-25.05`. */
export function atRevision(input: Input, ref: string | undefined, rev: string | undefined): Input {
  if (ref === undefined && rev === undefined) return input;
  const { optional, lockedBy } = syntaxOf(input, "change");
  if (!optional.includes("ref")) {
    const what = ref === undefined ? "revision" : "branch/tag name";
    throw new FirnError(`don't know how to set ${what} of input '${printInput(input)}' to '${ref ?? rev}'`);
  }
  const base = lockedBy === "forge" ? omit(input, "ref", "rev") : input;
  return inputFromAttributes({ ...base, ...(ref !== undefined && { ref }), ...(rev !== undefined && { rev }) });
}
