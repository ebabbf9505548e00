import { compress } from "../../base/compression/compression.ts";
import type { Compression } from "../../base/compression/methods.ts";
import type { Context } from "../../base/context.ts";
import { formatError } from "../../base/errors.ts";
import type { ConnectionOptions } from "../../base/http/connections.ts";
import { type Download, type DownloadOptions, download } from "../../base/http/download.ts";
import { type Headers, TransferError } from "../../base/http/errors.ts";
import { type ByteStream, collect, streamOf } from "../../base/streams.ts";
import { CACHE_INFO, type CacheFiles, type Contents } from "./cache-files.ts";

/** The server behind a cache. */
export interface Server {
  /** The cache's root, ending in a slash. */
  readonly root: string;
  /** The headers that authorise a request under the root. */
  authorise?(method: string, url: string, headers: Headers): Promise<Headers>;
  /** Uploads in its own way, or returns false to have one plain `PUT`. */
  upload?(url: string, contents: Contents, headers: Headers): Promise<boolean>;
  readonly uploadHeaders?: Headers;
}

export interface HttpOptions extends Pick<ConnectionOptions, "clientCertificate"> {
  /** The `Content-Encoding` to upload each kind of text file with. */
  readonly encodings: Readonly<Record<"narinfo" | "listing" | "log", Compression | undefined>>;
}

/** A build goes on without a cache that is down, so it should find that out soon. */
const CONNECT_TIMEOUT = 6;

/** The files of a cache that is reached over HTTP. */
export class HttpFiles implements CacheFiles {
  readonly #context: Context;
  readonly #server: Server;
  readonly #options: HttpOptions;

  constructor(context: Context, server: Server, options: HttpOptions) {
    this.#context = context;
    this.#server = server;
    this.#options = options;
  }

  async read(name: string): Promise<ByteStream | undefined> {
    return (await this.#find(name, "GET"))?.body;
  }

  async has(name: string): Promise<boolean> {
    return (await this.#find(name, "HEAD")) !== undefined;
  }

  async write(name: string, plain: Contents, mediaType: string): Promise<void> {
    const encoding = this.#encodingOf(name);
    const encoded = encoding && encoding !== "none" && plain instanceof Uint8Array;
    const body = encoded ? await collect(compress(this.#context, encoding, streamOf(plain))) : plain;
    const headers = {
      "content-type": mediaType,
      ...(encoded && { "content-encoding": encoding }),
      ...this.#server.uploadHeaders,
    };
    if (await this.#server.upload?.(this.#locate(name), body, headers)) return;
    await collect((await this.#request(name, { method: "PUT", headers, body, limit: 1 << 20 })).body);
  }

  async #find(name: string, method: "GET" | "HEAD"): Promise<Download | undefined> {
    try {
      return await this.#request(name, { method });
    } catch (error) {
      if (!(error instanceof TransferError)) throw error;
      // A bucket that may not be listed answers 403 for a missing file.
      if (error.problem === "missing" || (error.refusal?.status === 403 && name !== CACHE_INFO)) return undefined;
      throw error;
    }
  }

  async #request(
    name: string,
    request: DownloadOptions & Required<Pick<DownloadOptions, "method">>,
  ): Promise<Download> {
    const url = this.#locate(name);
    const { root } = this.#server;
    // A narinfo may name a file on another server, which is not to learn who we are.
    const ours =
      url.startsWith(root) || (this.#options.clientCertificate && new URL(url).origin === new URL(root).origin);
    const authorised = ours && (await this.#server.authorise?.(request.method, url, request.headers ?? {}));
    return download(this.#context, url, {
      ...request,
      headers: authorised || request.headers,
      clientCertificate: ours ? this.#options.clientCertificate : undefined,
      connectTimeout: this.#context.settings.isSet("connect-timeout") ? undefined : CONNECT_TIMEOUT,
      quiet: name !== CACHE_INFO && !name.startsWith("log/"),
    });
  }

  #locate(name: string): string {
    const { root } = this.#server;
    // Only an archive's name is a URL, which its narinfo gives. The others may hold a `?` or a `+` of a path's name.
    if (/^(log|realisations)\//.test(name)) return root + name.replace(/[?+]/g, encodeURIComponent);
    if (/^(nar\/)?\w[\w.-]*$/.test(name)) return root + name;
    const url = URL.parse(name, root);
    if (url && (root.startsWith("file:") || /^https?:$/.test(url.protocol))) return url.href;
    throw formatError(`a binary cache may not refer to '${name}'`);
  }

  #encodingOf(name: string): Compression | undefined {
    const { narinfo, listing, log } = this.#options.encodings;
    if (name.startsWith("log/")) return log;
    if (name.endsWith(".ls")) return listing;
    return name.endsWith(".narinfo") ? narinfo : undefined;
  }
}
