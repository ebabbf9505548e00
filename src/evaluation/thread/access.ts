import { posix } from "node:path";
import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import type { Settings } from "../../base/settings/settings.ts";

/** Which paths and URLs evaluation may see. In pure and restricted evaluation, none until they are allowed. */
export class Access {
  readonly limited: boolean;
  readonly #settings: Settings;
  readonly #trees = new Set<string>();
  /** The folders above allowed trees can be entered, but show only the way down. */
  readonly #ancestors = new Set<string>();

  constructor(settings: Settings) {
    this.#settings = settings;
    this.limited = settings.get("pure-eval") || settings.get("restrict-eval");
  }

  allow(path: string): void {
    if (!this.limited) return;
    this.#trees.add(path);
    for (let folder = path; folder !== "/"; this.#ancestors.add(folder)) folder = posix.dirname(folder);
  }

  permits(path: Bytes): boolean {
    if (!this.limited || this.#ancestors.has(path) || this.#trees.has("/")) return true;
    for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) {
      if (this.#trees.has(path.slice(0, end))) return true;
    }
    return false;
  }

  checkPath(path: Bytes): void {
    if (this.permits(path)) return;
    const mode = this.#settings.get("pure-eval")
      ? "pure evaluation mode (use '--impure' to override)"
      : "restricted mode";
    throw new FirnError(`access to absolute path '${toText(path)}' is forbidden in ${mode}`, { kind: "forbidden" });
  }

  checkUri(uri: string): void {
    if (!this.#settings.get("restrict-eval")) return;
    if (this.#settings.get("allowed-uris").some((prefix) => isUnder(uri, prefix))) return;
    const path = uri.startsWith("/") ? uri : localPathOf(uri);
    if (path === undefined) {
      throw new FirnError(`access to URI '${uri}' is forbidden in restricted mode`, {
        kind: "forbidden",
        hint: "The setting 'allowed-uris' lists the URLs that restricted evaluation may fetch.",
      });
    }
    this.checkPath(toBytes(posix.resolve(path)));
  }
}

/** Whole components only: `https://example.co` does not cover `https://example.com`. */
function isUnder(uri: string, prefix: string): boolean {
  if (!uri.startsWith(prefix)) return false;
  const isScheme = /^[a-z][a-z0-9+.-]*:$/.test(prefix);
  return uri === prefix || isScheme || prefix.endsWith("/") || uri[prefix.length] === "/";
}

function localPathOf(uri: string): string | undefined {
  try {
    const url = new URL(uri);
    return url.protocol === "file:" ? decodeURIComponent(url.pathname) : undefined;
  } catch {
    return undefined;
  }
}
