import { unescape as unescapeUrl } from "node:querystring";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { Context } from "../context.ts";
import { FirnError, interrupted, isSystemError } from "../errors.ts";
import { FIRN_VERSION, NIX_VERSION } from "../package.ts";
import type { ByteStream } from "../streams.ts";
import { type ConnectionOptions, connectionsOf } from "./connections.ts";
import { displayUrl, explainConnectionError, type Headers, problemOfStatus, TransferError } from "./errors.ts";
import { Exchange, type Head } from "./exchange.ts";
import { basicAuthorization } from "./netrc.ts";

/** Data to send. A stream is opened again for each attempt. */
export type RequestBody = Uint8Array | { readonly size: number; open(): ByteStream };

export interface TransferOptions extends ConnectionOptions {
  readonly method?: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** Only `Accept` follows a redirect to another host, since any other may hold a token. */
  readonly headers?: Headers | undefined;
  readonly body?: RequestBody | undefined;
  /** In place of the setting `download-attempts`. */
  readonly attempts?: number | undefined;
  /** Seconds, in place of the setting `stalled-download-timeout`. */
  readonly stallTimeout?: number | undefined;
}

export interface Response extends Head {
  /** Every URL on the way, the first and the last included. */
  readonly urls: readonly string[];
  /** From a `Link: <...>; rel="immutable"` header, on a redirect or at the end. */
  readonly immutableUrl: string | undefined;
}

const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_REDIRECTS = 10;
const MAX_REFUSAL_SIZE = 1 << 14;
const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 60_000;
const ATTEMPTS_WHEN_UNREACHABLE = 3;

/** One request over HTTP, through its redirects, its retries, and resumptions of its body. */
export class Transfer {
  readonly #context: Context;
  readonly #url: string;
  readonly #options: TransferOptions;
  readonly #subject: string;
  #exchange = new Exchange();
  #failures = 0;

  constructor(context: Context, url: string, options: TransferOptions) {
    this.#context = context;
    this.#url = url;
    this.#options = options;
    this.#subject = `unable to ${options.body ? "upload" : "download"} '${displayUrl(url)}'`;
  }

  /** Throws for a status of 400 or more. */
  async start(own: Headers): Promise<Response> {
    for (;;) {
      try {
        return await this.#follow(own);
      } catch (error) {
        await this.#pauseAfter(error);
      }
    }
  }

  /** The body of `first`, as it is on the wire. After a lost connection it goes on where it stopped. */
  async *body(first: Response, own: Headers): ByteStream {
    let delivered = 0;
    let position = 0;
    for (;;) {
      try {
        for (let chunk = await this.#exchange.read(); chunk; chunk = await this.#exchange.read()) {
          const fresh = position < delivered ? chunk.subarray(delivered - position) : chunk;
          position += chunk.length;
          delivered += fresh.length;
          if (fresh.length > 0) yield fresh;
        }
        return;
      } catch (error) {
        if (this.#options.body) throw this.#explain(error);
        await this.#pauseAfter(error);
        position = await this.#resume(first, own, delivered);
      }
    }
  }

  cancel(): void {
    this.#exchange.cancel();
  }

  /** Returns the offset that the new response starts at. */
  async #resume(first: Response, own: Headers, offset: number): Promise<number> {
    const ranges = first.headers["accept-ranges"] === "bytes" && !first.headers["content-encoding"] && offset > 0;
    const { status, headers } = await this.start(ranges ? { ...own, range: `bytes=${offset}-` } : own);
    const partial = status === 206;
    const same = (name: string): boolean => headers[name] === first.headers[name];
    const fits = partial ? headers["content-range"]?.startsWith(`bytes ${offset}-`) : same("content-length");
    if (fits && ["etag", "last-modified", "content-encoding"].every(same)) return partial ? offset : 0;
    throw new TransferError(`${this.#subject}: the file changed while it was being downloaded`, "permanent");
  }

  async #follow(own: Headers): Promise<Response> {
    const origin = this.#parse(this.#url);
    const urls: string[] = [];
    let immutableUrl: string | undefined;
    for (let url = origin, options = this.#options; urls.length <= MAX_REDIRECTS; ) {
      urls.push(urls.length === 0 ? this.#url : url.href);
      const { status, headers } = await this.#send(url, options, own);
      const immutable = /<([^>]*)>\s*;\s*rel="?immutable"?/i.exec(headers.link ?? "")?.[1];
      if (immutable) immutableUrl = URL.canParse(immutable) ? immutable : this.#parse(immutable, url).href;
      if (status >= 400) throw await this.#refusal({ status, headers });
      if (!REDIRECTS.includes(status) || !headers.location) return { status, headers, urls, immutableUrl };
      await this.#startOfBody();
      url = this.#parse(headers.location, url);
      if (status === 303 && options.method !== "HEAD") options = { ...options, method: "GET", body: undefined };
      if (url.origin !== origin.origin) options = withoutSecrets(options);
    }
    throw new TransferError(`${this.#subject}: Number of redirects hit maximum amount`, "permanent");
  }

  async #send(url: URL, options: TransferOptions, own: Headers): Promise<Head> {
    const { settings, signal } = this.#context;
    const connections = connectionsOf(this.#context);
    const dispatcher = await connections.dispatcherFor(url, options);
    signal.throwIfAborted();

    const agent = `Firn/${FIRN_VERSION} Nix/${NIX_VERSION} ${settings.get("user-agent-suffix")}`.trim();
    const headers: Record<string, string> = { "user-agent": agent, accept: "*/*", ...own };
    const login = url.username
      ? { login: unescapeUrl(url.username), password: unescapeUrl(url.password) }
      : connections.loginFor(url.hostname);
    if (login) headers.authorization = basicAuthorization(login);
    for (const [name, value] of Object.entries(options.headers ?? {})) headers[name.toLowerCase()] = value;

    const { body: content, method = content ? "PUT" : "GET" } = options;
    const streamed = content && !(content instanceof Uint8Array);
    if (streamed) headers["content-length"] = String(content.size);
    const body = streamed ? Readable.from(content.open(), { objectMode: false }) : (content ?? null);
    const timeout = (options.stallTimeout ?? settings.get("stalled-download-timeout")) * 1000;
    const target = { origin: url.origin, path: url.pathname + url.search };
    this.#exchange = new Exchange();
    dispatcher.dispatch(
      { ...target, method, headers, body, headersTimeout: timeout, bodyTimeout: timeout },
      this.#exchange,
    );
    return this.#exchange.head();
  }

  #parse(text: string, base?: URL): URL {
    const url = URL.parse(text, base?.href);
    if (url?.protocol === "http:" || url?.protocol === "https:") return url;
    const reason = url ? `Unsupported protocol '${url.protocol.slice(0, -1)}'` : "the URL is malformed";
    throw new TransferError(`${this.#subject}: ${reason}${base ? " in a redirect" : ""}`, "permanent");
  }

  /** Reads a short body to its end, which lets the connection be used again. */
  async #startOfBody(): Promise<string> {
    let text = "";
    while (text.length < MAX_REFUSAL_SIZE) {
      const chunk = await this.#exchange.read().catch(() => undefined);
      if (!chunk) break;
      text += chunk.toString();
    }
    this.cancel();
    return text;
  }

  async #refusal({ status, headers }: Head): Promise<TransferError> {
    const text = await this.#startOfBody();
    const refusal = { status, headers, text: headers["content-encoding"] ? "" : text };
    const hint = status === 401 ? { hint: "Credentials for a host go in the file that 'netrc-file' names." } : {};
    return new TransferError(`${this.#subject}: HTTP error ${status}`, problemOfStatus(status), { refusal, ...hint });
  }

  #explain(error: unknown): unknown {
    if (this.#context.signal.aborted) return interrupted();
    const ours = error instanceof FirnError || (isSystemError(error) && error.path !== undefined);
    return ours || !(error instanceof Error) ? error : explainConnectionError(this.#subject, error);
  }

  /** Waits for the next attempt, or throws if there is to be none. */
  async #pauseAfter(cause: unknown): Promise<void> {
    const { settings, events, signal } = this.#context;
    const error = this.#explain(cause);
    if (!(error instanceof TransferError)) throw error;
    const attempts = this.#options.attempts ?? settings.get("download-attempts");
    const timedOut = isSystemError(cause, "UND_ERR_CONNECT_TIMEOUT");
    const unreachable = timedOut ? 1 : Math.min(attempts, ATTEMPTS_WHEN_UNREACHABLE);
    if (++this.#failures >= { transient: attempts, unreachable, missing: 1, permanent: 1 }[error.problem]) throw error;

    const asked = Number(error.refusal?.headers["retry-after"]) * 1000 || 0;
    const backoff = FIRST_DELAY_MS * 2 ** (this.#failures - 1 + Math.random() / 2);
    const delay = Math.round(Math.min(Math.max(asked, backoff), MAX_DELAY_MS));
    events.say("talkative", `${error.message}; retrying in ${delay} ms`);
    await sleep(delay, undefined, { signal });
  }
}

function withoutSecrets(options: TransferOptions): TransferOptions {
  const harmless = Object.entries(options.headers ?? {}).filter(([name]) => /^(accept$|content-)/i.test(name));
  return { ...options, headers: Object.fromEntries(harmless), clientCertificate: undefined };
}
