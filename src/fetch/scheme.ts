import type { Context } from "../base/context.ts";
import { FirnError } from "../base/errors.ts";
import { displayUrl } from "../base/http/errors.ts";
import type { Store } from "../store/store.ts";
import type { Facts } from "./facts.ts";
import { type Attribute, type Input, printInput } from "./input.ts";
import type { TreeSpec } from "./tree.ts";
import type { CachedTree, TreeCache } from "./tree-cache.ts";
import type { Query } from "./url.ts";

/** What fetching works with. */
export interface FetchHost {
  readonly context: Context;
  readonly facts: Facts;
  readonly trees: TreeCache;
  store(): Promise<Store>;
}

export interface Found {
  readonly tree: TreeSpec;
  /** The input's locked form, less its NAR hash. A function stands for a value that costs something to find out. */
  readonly attributes: Readonly<Record<string, Attribute | (() => Promise<Attribute>)>>;
}

/** Fetches one type of input. It neither copies to the store nor compares the result with what the input claims. */
export type Scheme = (host: FetchHost, input: Input) => Promise<Found>;

export const HASH_MISMATCH_STATUS = 102;

export function unchanging({ folder, narHash }: CachedTree, input: Input): TreeSpec {
  return { folder, narHash, label: `«${showInput(input)}»` };
}

/** An input for a message, without any secret in its URL. The user name of an SSH address is none. */
export function showInput(input: Input, extra: Query = {}): string {
  const url = printInput(input, extra);
  return input.url?.startsWith("http") ? displayUrl(url) : url;
}

/** Applies `allow-dirty` and `warn-dirty`. */
export function noteDirty({ settings, events }: Context, message: string): void {
  if (!settings.get("allow-dirty"))
    throw new FirnError(message, { hint: "Commit the changes, or pass '--allow-dirty'." });
  if (settings.get("warn-dirty")) events.warnOnce(message);
}
