import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { SecureContext } from "node:tls";
import type { Dispatcher } from "undici";
import { once } from "../concurrency.ts";
import type { Context } from "../context.ts";
import { decodeUserFile } from "../decode.ts";
import { isSystemError, whileDoing } from "../errors.ts";
import { certificateFile } from "./certificates.ts";
import { findLogin, type Login } from "./netrc.ts";
import { proxyFor } from "./proxy.ts";

export interface ConnectionOptions {
  /** Seconds, in place of the setting. */
  readonly connectTimeout?: number | undefined;
  /** PEM files that identify us to the server. */
  readonly clientCertificate?: { readonly certificate: string; readonly key?: string | undefined } | undefined;
  /** Go to the server even where a proxy is configured. */
  readonly direct?: boolean | undefined;
}

/** One session's open connections. Idle ones do not keep the process alive, so there is nothing to close. */
class Connections {
  readonly #context: Context;
  readonly #dispatchers = new Map<string, Promise<Dispatcher>>();
  readonly #netrc = once(() => this.#readNetrc());

  constructor(context: Context) {
    this.#context = context;
  }

  dispatcherFor(url: URL, options: ConnectionOptions): Promise<Dispatcher> {
    const proxy = options.direct ? undefined : proxyFor(this.#context.env, url);
    const key = `${url.protocol} ${proxy} ${options.connectTimeout} ${options.clientCertificate?.certificate}`;
    if (!this.#dispatchers.has(key)) this.#dispatchers.set(key, this.#open(url.protocol === "https:", proxy, options));
    return this.#dispatchers.get(key)!;
  }

  loginFor(host: string): Login | undefined {
    return this.#netrc() ? findLogin(this.#netrc(), host) : undefined;
  }

  async #open(secure: boolean, proxy: string | undefined, options: ConnectionOptions): Promise<Dispatcher> {
    const { settings } = this.#context;
    const timeout = (options.connectTimeout ?? settings.get("connect-timeout")) * 1000;
    const connect = { timeout, autoSelectFamily: true, ...(secure && { secureContext: this.#secureContext(options) }) };
    const connections = settings.get("http-connections") || null;
    if (proxy === undefined) {
      const { default: Agent } = await import("undici/lib/dispatcher/agent.js");
      return new Agent({ connections, connect });
    }
    const { ProxyAgent } = await import("undici");
    return new ProxyAgent({ uri: proxy, connections, proxyTunnel: secure, requestTls: connect, proxyTls: { timeout } });
  }

  /** Made once, since parsing the authorities takes longer than a handshake. */
  #secureContext({ clientCertificate: client }: ConnectionOptions): SecureContext {
    const authorities = certificateFile(this.#context);
    try {
      return process.getBuiltinModule("node:tls").createSecureContext({
        ...(authorities && { ca: readFileSync(authorities) }),
        ...(client && { cert: readFileSync(client.certificate), key: readFileSync(client.key ?? client.certificate) }),
      });
    } catch (error) {
      throw whileDoing(error, "while loading TLS certificates");
    }
  }

  #readNetrc(): string {
    const { settings, directories } = this.#context;
    const file = settings.get("netrc-file") || join(directories.systemConfig, "netrc");
    try {
      return decodeUserFile(readFileSync(file), file);
    } catch (error) {
      // The system's file is often for the daemon's eyes only.
      if (isSystemError(error, "ENOENT", "EACCES", "ENOTDIR")) return "";
      throw error;
    }
  }
}

const OPEN = new WeakMap<Context["settings"], Connections>();

export function connectionsOf(context: Context): Connections {
  if (!OPEN.has(context.settings)) OPEN.set(context.settings, new Connections(context));
  return OPEN.get(context.settings)!;
}
