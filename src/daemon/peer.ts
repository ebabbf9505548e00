import type { Channel } from "../base/channel.ts";
import type { Context } from "../base/context.ts";
import { FirnError, interrupted } from "../base/errors.ts";
import { Events } from "../base/events.ts";
import { type Codec, encode, type Operation } from "../formats/wire/codec.ts";
import { protocolError, WireReader } from "../formats/wire/reader.ts";

/** A server's context before it has a caller to send events to. */
export type Surroundings = Omit<Context, "events">;

type Operations = Record<string, { readonly code: number }>;

/** What a server does for each of a protocol's operations. */
export type Handlers<Table extends Operations> = {
  readonly [Name in keyof Table]: Table[Name] extends Operation<infer Request, infer Reply>
    ? (request: Request) => Promise<Reply>
    : never;
};

/** A request that has been read. */
export interface Call {
  readonly reply: Codec<unknown>;
  perform(): Promise<unknown>;
}

/** A server's end of one connection, in either protocol. */
export class Peer {
  /** Has its own events, and is aborted when the caller hangs up, which cancels that caller's builds. */
  readonly context: Context;
  readonly channel: Channel;
  readonly reader: WireReader;
  /** Between requests a caller may take as long as it likes. Within one it may be holding a lock. */
  #idle = false;

  constructor({ settings, directories, env, cwd, signal }: Surroundings, channel: Channel, storeDir: string) {
    const hangUp = new AbortController();
    void channel.closed.then(() => hangUp.abort(interrupted()));
    signal.addEventListener("abort", () => channel.destroy());
    this.context = { settings, directories, env, cwd, events: new Events(), signal: hangUp.signal };
    this.channel = channel;
    this.reader = new WireReader({ storeDir, version: 0 }, () => this.#pull());
  }

  send<T>(codec: Codec<T>, value: T): void {
    this.channel.send(encode(this.reader.dialect, codec, value));
  }

  /** Each request, until the caller hangs up. */
  async *calls<Table extends Operations>(table: Table, handlers: Handlers<Table>): AsyncIterable<Call> {
    const names = new Map(Object.entries(table).map(([name, { code }]) => [code, name]));
    for (;;) {
      // Replies that are not read must not pile up here.
      await this.channel.drained();
      this.#idle = true;
      if (await this.reader.atEnd()) return;
      this.#idle = false;
      const code = await this.reader.number();
      const name = names.get(code);
      if (name === undefined) throw protocolError(`invalid operation ${code}`);
      const op = table[name] as Operation<unknown, unknown>;
      const request = await op.request.read(this.reader);
      yield { reply: op.reply, perform: () => (handlers[name] as (request: unknown) => Promise<unknown>)(request) };
    }
  }

  #pull(): Promise<Uint8Array | undefined> {
    const seconds = this.context.settings.get("stalled-download-timeout");
    if (this.#idle || seconds === 0) return this.channel.pull();
    return new Promise((resolve, reject) => {
      const stalled = (): void =>
        reject(new FirnError(`the caller sent nothing for ${seconds} seconds in the middle of a request`));
      const timer = setTimeout(stalled, Math.min(seconds * 1000, 2 ** 31 - 1));
      void this.channel.pull().then((piece) => {
        clearTimeout(timer);
        resolve(piece);
      });
    });
  }
}
