import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import type { Context } from "../base/context.ts";
import { FirnError, formatError, isFirnError } from "../base/errors.ts";
import { enclosingWorkTree, isShallow, isWorkTree, workTreeLayout } from "../fetch/git/layout.ts";
import { type Attributes, type Input, inputFromAttributes, inputFromUrl, printInput } from "../fetch/input.ts";
import { showInput } from "../fetch/scheme.ts";
import { parseQuery, parseUrl, pathOfUrl, type Url, urlOfPath, withoutParameters } from "../fetch/url.ts";
import { percentDecode, percentEncode } from "../formats/percent-encoding.ts";

/** Names a flake: a tree, and the folder in it that holds flake.nix. */
export interface FlakeRef {
  readonly input: Input;
  /** Empty for the root. */
  readonly dir: string;
}

/** One that came from fetching or from a lock file, and so names one version. */
export type LockedRef = FlakeRef & { readonly __brand: "LockedRef" };

export interface ParseOptions {
  /** Where relative paths start. With it, a path stands for the flake around it, and for its Git repository. */
  readonly base?: string | undefined;
  /** Accept a folder that has no flake.nix. */
  readonly allowMissing?: boolean | undefined;
  /** Without `base`, accept a relative path and leave it relative. */
  readonly keepRelative?: boolean | undefined;
  /** False for an input with `flake = false`, which may be a single file. */
  readonly isFlake?: boolean | undefined;
}

type Speaker = Pick<Context, "events">;

const NAME = /^[a-zA-Z][\w-]*(?:\/[a-zA-Z0-9@][\w./@+-]*)?(?:#|$)/;
const HAS_SCHEME = /^[a-z][a-z0-9+.-]*:/i;

export function parseFlakeRef(context: Speaker, text: string, options: ParseOptions = {}): FlakeRef {
  const { ref, fragment } = parseFlakeRefWithFragment(context, text, options);
  if (fragment !== "") throw formatError(`unexpected fragment '${fragment}' in flake reference '${text}'`);
  return ref;
}

export function parseFlakeRefWithFragment(
  context: Speaker,
  text: string,
  options: ParseOptions = {},
): { ref: FlakeRef; fragment: string } {
  const fromUrl = (url: Url): { ref: FlakeRef; fragment: string } => ({
    ref: {
      input: inputFromUrl({ ...withoutParameters(url, ["dir"]), fragment: "" }, options.isFlake),
      dir: url.query.dir ?? "",
    },
    fragment: url.fragment ?? "",
  });
  if (text.includes("\0")) throw formatError("a flake reference cannot contain a NUL byte");
  if (NAME.test(text)) return fromUrl(parseUrl(`flake:${text}`));
  if (!HAS_SCHEME.test(text)) return fromUrl(urlOfPathRef(context, text, options));
  try {
    return fromUrl(urlOfUrlRef(context, text, options.base));
  } catch (error) {
    const isFolder = options.base !== undefined && existsSync(resolve(options.base, text.replace(/[?#].*/s, "")));
    if (!isFolder || !isFirnError(error)) throw error;
    return fromUrl(urlOfPathRef(context, text, options));
  }
}

export function printFlakeRef({ input, dir }: FlakeRef): string {
  return printInput(input, dir ? { dir } : {});
}

/** For a message: without any secret in its URL. */
export function showFlakeRef({ input, dir }: FlakeRef): string {
  return showInput(input, dir ? { dir } : {});
}

export function flakeRefFromAttributes({ dir = "", ...attributes }: Attributes): FlakeRef {
  if (typeof dir !== "string") throw formatError("input attribute 'dir' is not a string");
  return { input: inputFromAttributes(attributes), dir };
}

/** The form that lock files hold. */
export function flakeRefAttributes({ input: { __final, ...attributes }, dir }: FlakeRef): Attributes {
  return { ...attributes, ...(dir && { dir }) };
}

function urlOfUrlRef({ events }: Speaker, text: string, base: string | undefined): Url {
  const warn = (message: string): void => events.warnOnce(message);
  if (base === undefined) return parseUrl(text, warn);
  // On a command line, spaces and accents need no escaping.
  const url = parseUrl(
    text.replace(/[^\x21-\x7e]+/g, (characters) => percentEncode(characters)),
    warn,
  );
  const isRelative = (url.scheme === "path" || url.scheme === "git+file") && !pathOfUrl(url).startsWith("/");
  return isRelative ? { ...url, authority: "", segments: resolve(base, pathOfUrl(url)).split("/") } : url;
}

function urlOfPathRef(context: Speaker, text: string, options: ParseOptions): Url {
  const [, written = "", queryText = "", fragmentText = ""] = /^([^?#]*)(?:\?([^#]*))?(?:#(.*))?$/s.exec(text)!;
  const query = parseQuery(queryText, (message) => context.events.warnOnce(message));
  const fragment = percentDecode(fragmentText);
  if (options.base === undefined) {
    if (written.startsWith("/") || options.keepRelative) return { ...urlOfPath(written, "path"), query, fragment };
    throw formatError(`flake reference '${text}' is not an absolute path`);
  }
  const folder = findFlake(context, resolve(options.base, written), options.allowMissing === true);
  const repository = enclosingWorkTree(folder);
  if (repository === undefined) return { ...urlOfPath(folder, "path"), query, fragment };
  const dir = relative(repository, folder);
  if (dir && "dir" in query) throw formatError(`flake URL '${text}' has an inconsistent 'dir' parameter`);
  const implied = { ...(dir && { dir }), ...(isShallow(workTreeLayout(repository)) && { shallow: "1" }) };
  return { ...urlOfPath(repository, "git+file"), query: { ...query, ...implied }, fragment };
}

/** The nearest folder with a flake.nix, from `path` upwards, within one repository and one file system. */
function findFlake({ events }: Speaker, path: string, allowMissing: boolean): string {
  if (!existsSync(path)) {
    throw new FirnError(`getting status of "${path}": No such file or directory`, { kind: "not-found" });
  }
  const real = realpathSync.native(path);
  const { dev } = statSync(real);
  if (!statSync(real).isDirectory()) {
    if (basename(real) !== "flake.nix") {
      const hint = real.endsWith(".nix") ? "To evaluate a file, put '--file' before it." : undefined;
      throw formatError(`path "${real}" is not a flake (because it's not a directory)`, { hint });
    }
    events.warn(`"${real}" names a file, not the flake's directory; using "${dirname(real)}"`);
    return dirname(real);
  }
  if (allowMissing || existsSync(join(real, "flake.nix"))) return real;
  events.say("notice", `path "${real}" does not contain a 'flake.nix', searching up`);
  const hint = "'nix flake init' creates one.";
  for (let folder = real; folder !== "/"; folder = dirname(folder)) {
    if (existsSync(join(folder, "flake.nix"))) return folder;
    if (isWorkTree(folder)) {
      const reason = "neither it nor its parent directories contain a 'flake.nix' file";
      throw new FirnError(`path "${folder}" is not part of a flake (${reason})`, { kind: "not-found", hint });
    }
    if (statSync(folder).dev !== dev) break;
  }
  throw new FirnError("could not find a flake.nix file", { kind: "not-found", hint });
}
