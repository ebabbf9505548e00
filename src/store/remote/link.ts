import type { Context } from "../../base/context.ts";
import { FirnError, interrupted, isFirnError, messageOf } from "../../base/errors.ts";
import type { ByteStream } from "../../base/streams.ts";
import { takeNar } from "../../formats/nar/parse.ts";
import { encodeRequest, type Operation } from "../../formats/wire/codec.ts";
import { type Dialect, WireReader } from "../../formats/wire/reader.ts";
import type { RemoteConfig } from "./config.ts";
import type { Transport } from "./transport.ts";

/** The part of a client that differs between the two protocols. */
export interface Protocol {
  /** Exchanges greetings, and sets the dialect's version. */
  greet(link: Link): Promise<void>;
  /** Reads whatever comes before a reply. Returns the server's error if it sends one instead. */
  awaitReply(link: Link): Promise<FirnError | undefined>;
}

/**
 * One connection to a server. Requests go out without waiting for the replies to earlier ones, so a thousand
 * queries cost one round trip.
 */
export class Link<P extends Protocol = Protocol> {
  readonly dialect: Dialect;
  readonly reader: WireReader;
  readonly transport: Transport;
  readonly protocol: P;
  readonly #context: Context;
  readonly #url: string;
  readonly #writers = new Turns();
  readonly #readers = new Turns();
  readonly #interrupt = (): void => void this.#fail(interrupted());
  #failure: Promise<unknown> | undefined;
  #greeted = false;

  private constructor(context: Context, store: RemoteConfig, transport: Transport, protocol: P) {
    this.dialect = { storeDir: store.storeDir, version: 0 };
    this.reader = new WireReader(this.dialect, () => transport.channel.pull());
    this.transport = transport;
    this.#context = context;
    this.#url = store.url;
    this.protocol = protocol;
    context.signal.addEventListener("abort", this.#interrupt);
  }

  get usable(): boolean {
    return !this.#failure && this.transport.channel.open;
  }

  static async open<P extends Protocol>(context: Context, config: RemoteConfig, protocol: P): Promise<Link<P>> {
    context.signal.throwIfAborted();
    const link = new Link(context, config, await config.route.connect(), protocol);
    try {
      await link.#guarded(() => protocol.greet(link));
    } catch (error) {
      await link.close();
      throw error;
    }
    link.#greeted = true;
    return link;
  }

  /** `payload` is sent right after the request. */
  async call<Request, Reply>(op: Operation<Request, Reply>, request: Request, payload?: ByteStream): Promise<Reply> {
    const release = await this.#request(op, request, payload);
    try {
      return await this.#guarded(() => op.reply.read(this.reader));
    } finally {
      release();
    }
  }

  /** For a request that is answered by an archive. */
  async *callForNar<Request>(op: Operation<Request, void>, request: Request): ByteStream {
    const release = await this.#request(op, request);
    const nar = takeNar(this.reader)[Symbol.asyncIterator]();
    const next = (): Promise<IteratorResult<Uint8Array>> => this.#guarded(() => nar.next());
    try {
      for (let piece = await next(); !piece.done; piece = await next()) yield piece.value;
    } finally {
      // Later replies come after the rest of the archive, even if nobody wants it.
      void (async () => {
        while (!(await next()).done);
      })().then(release, release);
    }
  }

  async close(): Promise<void> {
    this.#context.signal.removeEventListener("abort", this.#interrupt);
    await this.transport.close();
  }

  /** Resolves when the reply is next to be read, with the function that lets the following one be read. */
  async #request<Request>(
    op: Operation<Request, unknown>,
    request: Request,
    payload?: ByteStream,
  ): Promise<() => void> {
    this.#context.signal.throwIfAborted();
    const sent = this.#send(encodeRequest(this.dialect, op, request), payload);
    const release = await this.#readers.take();
    try {
      const refusal = await this.#guarded(() => this.protocol.awaitReply(this));
      await sent;
      if (refusal) throw refusal;
      return release;
    } catch (error) {
      release();
      throw error;
    }
  }

  async #send(message: Uint8Array, payload: ByteStream | undefined): Promise<void> {
    const { channel } = this.transport;
    const release = await this.#writers.take();
    try {
      channel.send(message);
      if (payload) await channel.sendAll(payload);
    } catch (error) {
      // Hanging up is the only way to tell the server that half a payload is not the whole.
      if (channel.open) void this.#fail(error);
    } finally {
      release();
    }
  }

  /** After a failed read nobody knows where the next message starts, so the connection is over. */
  async #guarded<T>(read: () => Promise<T>): Promise<T> {
    try {
      if (!this.#failure) return await read();
    } catch (error) {
      this.#failure ??= this.#explain(error);
    }
    throw await this.#failure;
  }

  #fail(error: unknown): void {
    this.#failure ??= Promise.resolve(error);
    this.transport.channel.destroy();
  }

  async #explain(error: unknown): Promise<FirnError> {
    const hungUp = isFirnError(error, "bad-format") && error.message.endsWith("unexpected end-of-file");
    const said = await this.transport.lastWords();
    this.transport.channel.destroy();
    const reason = said ?? (hungUp ? "the other end closed it" : messageOf(error));
    const event = this.#greeted ? "lost the connection to" : "cannot open connection to remote store";
    return new FirnError(`${event} '${this.#url}': ${reason}`, { kind: "network" });
  }
}

/** A queue for one direction of the connection. */
class Turns {
  #last: Promise<void> = Promise.resolve();

  /** Resolves, in the order of the calls, with the function that ends the turn. */
  take(): Promise<() => void> {
    const previous = this.#last;
    return new Promise((granted) => {
      this.#last = new Promise((release) => void previous.then(() => granted(release)));
    });
  }
}
