import { createReadStream, statSync } from "node:fs";
import { decompress } from "../compression/compression.ts";
import { parseCompression } from "../compression/methods.ts";
import type { Context } from "../context.ts";
import { formatError, isSystemError, messageOf } from "../errors.ts";
import type { RunningActivity } from "../events.ts";
import { type ByteStream, collect, streamOf, tap } from "../streams.ts";
import { displayUrl, TransferError } from "./errors.ts";
import { type Response, Transfer, type TransferOptions } from "./transfer.ts";

export interface DownloadOptions extends TransferOptions {
  /** That of the copy which the caller has. If it is still current, the answer is `notModified`. */
  readonly etag?: string | undefined;
  /** Leave a `Content-Encoding` as it is, and ask for none. */
  readonly raw?: boolean | undefined;
  /** The most bytes that the body may have. */
  readonly limit?: number | undefined;
  /** Show no activity, for a request that is part of one. */
  readonly quiet?: boolean | undefined;
  /** The activity that this is part of. */
  readonly parent?: number | undefined;
}

export interface Download extends Response {
  readonly notModified: boolean;
  readonly etag: string | undefined;
  /** Read it, or `discard` it: until then it holds a connection. */
  readonly body: ByteStream;
  discard(): void;
}

/**
 * Starts a request to an `http:`, `https:` or `file:` URL, with retries, redirects, proxies and netrc.
 * Any failure, a status of 400 or more included, is a `TransferError`.
 */
export async function download(context: Context, url: string, options: DownloadOptions = {}): Promise<Download> {
  if (url.startsWith("file:")) return openFile(url, options);
  const activity = { kind: options.body ? "upload" : "download", url: displayUrl(url) } as const;
  const running = options.quiet ? undefined : context.events.start(activity, options.parent);
  const transfer = new Transfer(context, url, options);
  const finish = watch(context.signal, transfer, running);
  try {
    const own = {
      ...(!options.raw && { "accept-encoding": "br, gzip, zstd" }),
      ...(options.etag && { "if-none-match": options.etag }),
    };
    const response = await transfer.start(own);
    const { status, headers } = response;
    const bodiless = status === 304 || status === 204 || options.method === "HEAD";
    const encoding = options.raw || bodiless ? undefined : headers["content-encoding"];
    const method = !encoding || encoding === "identity" ? "none" : parseCompression(encoding.replace(/^x-/, ""));
    const wire = withProgress(transfer.body(response, own), running, Number(headers["content-length"]) || undefined);
    if (bodiless) finish(false);
    return {
      status,
      headers,
      urls: response.urls,
      immutableUrl: response.immutableUrl,
      notModified: status === 304,
      etag: headers.etag,
      body: bodiless ? streamOf() : finishing(limited(decompress(context, method, wire), url, options.limit), finish),
      discard: () => finish(false),
    };
  } catch (error) {
    finish(true);
    throw error;
  }
}

/** A whole download in memory. Give a `limit` unless the server is trusted. */
export async function downloadBuffer(
  context: Context,
  url: string,
  options: DownloadOptions = {},
): Promise<Omit<Download, "body" | "discard"> & { readonly data: Buffer }> {
  const response = await download(context, url, options);
  return { ...response, data: await collect(response.body) };
}

/** Passes on at most `limit` bytes of the file `name`, and fails if there are more. */
export function limited(data: ByteStream, name: string, limit: number | undefined): ByteStream {
  if (limit === undefined) return data;
  let size = 0;
  return tap(data, (chunk) => {
    size += chunk.length;
    if (size > limit) throw formatError(`'${displayUrl(name)}' is larger than the limit of ${limit} bytes`);
  });
}

function withProgress(
  data: ByteStream,
  running: RunningActivity | undefined,
  expected: number | undefined,
): ByteStream {
  if (!running) return data;
  let done = 0;
  return tap(data, (chunk) => {
    done += chunk.length;
    running.progress(done, expected);
  });
}

async function* finishing(data: ByteStream, finish: (failed: boolean) => void): ByteStream {
  try {
    yield* data;
  } catch (error) {
    finish(true);
    throw error;
  } finally {
    finish(false);
  }
}

/** Cancels the transfer if `signal` fires. Returns what ends the transfer and its activity, once. */
function watch(signal: AbortSignal, transfer: Transfer, running?: RunningActivity): (failed: boolean) => void {
  const cancel = (): void => transfer.cancel();
  // A session has thousands of transfers at once, which Node would take for a leak.
  process.getBuiltinModule("node:events").setMaxListeners(0, signal);
  signal.addEventListener("abort", cancel);
  let finished = false;
  return (failed) => {
    if (finished) return;
    finished = true;
    signal.removeEventListener("abort", cancel);
    cancel();
    running?.stop(failed);
  };
}

function openFile(url: string, options: DownloadOptions): Download {
  if (options.body) throw new TransferError(`uploading to '${url}' is not supported`, "permanent");
  const encoded = url.replace(/^file:(\/\/(localhost(?=\/))?)?/, "").replace(/[?#].*/s, "");
  const path = process.getBuiltinModule("node:querystring").unescape(encoded);
  const unreadable = (error: unknown): TransferError =>
    new TransferError(
      `unable to download '${url}': Could not read a file:// file: ${messageOf(error)}`,
      isSystemError(error, "ENOENT", "ENOTDIR") ? "missing" : "permanent",
    );
  async function* contents(): ByteStream {
    try {
      yield* createReadStream(path, { highWaterMark: 1 << 18 });
    } catch (error) {
      throw unreadable(error);
    }
  }
  try {
    const headers = { "content-length": String(statSync(path).size) };
    const body = options.method === "HEAD" ? streamOf() : limited(contents(), url, options.limit);
    return {
      status: 200,
      headers,
      urls: [url],
      immutableUrl: undefined,
      notModified: false,
      etag: undefined,
      body,
      discard() {},
    };
  } catch (error) {
    throw unreadable(error);
  }
}
