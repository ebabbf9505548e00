import type { Context } from "../../base/context.ts";
import type { ByteStream } from "../../base/streams.ts";
import type { Operation, ValueOf } from "../../formats/wire/codec.ts";
import type { serverGreeting } from "../../formats/wire/worker.ts";
import { framed } from "../../formats/wire/writer.ts";
import type { RemoteConfig } from "./config.ts";
import { Link } from "./link.ts";
import { Pool } from "./pool.ts";
import { WorkerProtocol } from "./worker-protocol.ts";

/** Makes requests of one daemon, over as many connections as its URL allows. */
export class DaemonClient {
  readonly #config: RemoteConfig;
  readonly #pool: Pool<WorkerProtocol>;

  constructor(context: Context, config: RemoteConfig) {
    this.#config = config;
    this.#pool = new Pool(async () => {
      const link = await Link.open(context, config, new WorkerProtocol(context));
      await this.#configure(link);
      return link;
    }, config.maxConnections);
  }

  async greeting(): Promise<ValueOf<typeof serverGreeting>> {
    return (await this.#pool.any()).protocol.greeting!;
  }

  /** For a request that is soon answered. */
  async ask<Request, Reply>(op: Operation<Request, Reply>, request: Request): Promise<Reply> {
    return (await this.#pool.any()).call(op, request);
  }

  /** For one that takes time, or depends on the settings. `data` goes after it, in frames. */
  async run<Request, Reply>(op: Operation<Request, Reply>, request: Request, data?: ByteStream): Promise<Reply> {
    return (await this.runWatching(op, request, data)).reply;
  }

  /** Like `run`, but also gives the errors that the daemon showed on the way. */
  runWatching<Request, Reply>(
    op: Operation<Request, Reply>,
    request: Request,
    data?: ByteStream,
  ): Promise<{ reply: Reply; errors: string[] }> {
    return this.#pool.occupy(async (link) => {
      await this.#configure(link);
      const errors: string[] = [];
      const reply = await link
        .call(op, request, data && framed(data))
        .finally(() => errors.push(...link.protocol.logs.takeErrors()));
      return { reply, errors };
    });
  }

  receive<Request>(op: Operation<Request, void>, request: Request): ByteStream {
    return this.#pool.stream((link) => link.callForNar(op, request));
  }

  async close(): Promise<void> {
    await this.#pool.close();
    this.#config.route.close?.();
  }

  /** Another machine keeps its own settings: ours may even say to build elsewhere. */
  async #configure(link: Link<WorkerProtocol>): Promise<void> {
    if (this.#config.nearby) await link.protocol.sendOptions(link);
  }
}
