import { statSync } from "node:fs";
import { decodeText } from "../base/bytes.ts";
import { isFirnError } from "../base/errors.ts";
import type { DownloadOptions } from "../base/http/download.ts";
import { type ByteStream, collect } from "../base/streams.ts";
import type { FetchHost } from "./scheme.ts";
import { parseUrl, pathOfUrl } from "./url.ts";

export interface Resource<T> extends Pick<DownloadOptions, "headers" | "limit" | "attempts"> {
  /** Tells apart the uses of one URL. */
  readonly kind: string;
  readonly url: string;
  /** Puts the body somewhere, and describes it in plain data. */
  receive(body: ByteStream): Promise<T>;
  /** Whether what an earlier `receive` described is still there. */
  isAvailable?(value: T): boolean | Promise<boolean>;
}

export interface Received<T> {
  readonly value: T;
  /** From a `Link: <...>; rel="immutable"` header. */
  readonly immutableUrl?: string | undefined;
  readonly etag?: string | undefined;
  /** The status of a local file. */
  readonly stamp?: string | undefined;
}

const MAX_DOCUMENT_SIZE = 64 << 20;

/**
 * Downloads something unless it is known to be current: by `tarball-ttl`, then by its ETag.
 * If the server cannot be asked, an older copy will do.
 */
export async function revalidate<T>({ context, facts }: FetchHost, resource: Resource<T>): Promise<Received<T>> {
  const { kind, url, receive, isAvailable, ...options } = resource;
  const key = ["download", kind, url] as const;
  const fact = facts.get<Received<T>>(key);
  const old = fact && (await isAvailable?.(fact.value.value)) !== false ? fact.value : undefined;
  const stamp = stampOfFile(url);
  if (old && fact?.fresh && (stamp === undefined || stamp === old.stamp)) return old;

  const { download } = await import("../base/http/download.ts");
  try {
    const response = await download(context, url, { ...options, etag: old?.etag });
    try {
      if (old && response.notModified) return facts.set(key, old);
      const { etag, immutableUrl } = response;
      return facts.set(key, { value: await receive(response.body), etag, immutableUrl, stamp });
    } finally {
      response.discard();
    }
  } catch (error) {
    if (!old || !isFirnError(error, "network", "not-found")) throw error;
    context.events.warn(`${error.message}; using cached version`);
    return old;
  }
}

/** A small text, such as a registry or the answer of a forge. */
export async function fetchDocument(
  host: FetchHost,
  url: string,
  options: Pick<DownloadOptions, "headers" | "attempts"> = {},
): Promise<string> {
  const receive = async (body: ByteStream): Promise<string> => decodeText(await collect(body));
  return (await revalidate(host, { kind: "document", url, limit: MAX_DOCUMENT_SIZE, receive, ...options })).value;
}

/** Looking at a local file costs nothing, so a change to one need not wait for `tarball-ttl`. */
function stampOfFile(url: string): string | undefined {
  const stats = url.startsWith("file:") ? statSync(pathOfUrl(parseUrl(url)), { throwIfNoEntry: false }) : undefined;
  return stats && [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join();
}
