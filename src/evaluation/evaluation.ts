import { Limiter } from "../base/concurrency.ts";
import { FirnError } from "../base/errors.ts";
import type { Asker } from "./asker.ts";
import { EvaluationCache, type Recording } from "./cache/evaluation-cache.ts";
import type { Cursor } from "./cursor.ts";
import { lookupPathOf } from "./lookup-path.ts";
import type { Answer, LogLine, Question, ThreadSetup } from "./protocol.ts";
import type { QueryName, QueryParams, QueryResult } from "./queries/queries.ts";
import type { Debug } from "./services/debugger.ts";
import type { Resources, ServiceHost } from "./services/host.ts";
import { callService } from "./services/services.ts";
import type { StoreWriter } from "./store-writer.ts";
import type { ThreadClient } from "./thread-client.ts";

/** They take effect at the first question. */
export interface EvaluationOptions {
  /** The `-I` flags. */
  include: readonly string[];
  /** Compute store paths, but write nothing. */
  readOnly: boolean;
  /** Write sources and derivations even if the store has them. */
  repair: boolean;
  /** Use the evaluation cache, unless the `eval-cache` setting forbids it. */
  cache: boolean;
  /** Variables that evaluation sees in place of the session's. */
  env: Readonly<Record<string, string>>;
  /** Called where evaluation fails or meets a breakpoint. Needs `cache` to be off. */
  debug?: Debug | undefined;
}

interface Running {
  readonly thread: ThreadClient;
  readonly writer: StoreWriter;
  readonly recording: Recording | undefined;
}

/** Answers questions about values: from the cache where it can, and otherwise by starting the evaluator. */
export class Evaluation implements Asker {
  readonly #resources: Resources;
  readonly #options: EvaluationOptions;
  /** One question at a time: a second would find the first one's thunks half evaluated. */
  readonly #turn = new Limiter(1);
  #running: Promise<Running> | undefined;
  #cache: EvaluationCache | undefined;
  #said: LogLine[] = [];

  constructor(resources: Resources, options: EvaluationOptions) {
    this.#resources = resources;
    this.#options = options;
    resources.signal.addEventListener("abort", this.#onAbort);
  }

  ask<N extends QueryName>(cursor: Cursor, query: N, params: QueryParams<N>): Promise<QueryResult<N>> {
    return this.#turn.run(() => this.#askNow(cursor, query, params));
  }

  async reset(): Promise<void> {
    const running = await this.#running?.catch(() => undefined);
    this.#running = undefined;
    running?.thread.stop(new FirnError("the evaluator was stopped"));
    await running?.writer.finish().catch(() => {});
    this.#cache?.close();
    this.#cache = undefined;
  }

  close(): Promise<void> {
    this.#resources.signal.removeEventListener("abort", this.#onAbort);
    return this.reset();
  }

  readonly #onAbort = (): void => {
    this.#running?.then(({ thread }) => thread.stop(this.#resources.signal.reason)).catch(() => {});
  };

  async #askNow<N extends QueryName>(cursor: Cursor, query: N, params: QueryParams<N>): Promise<QueryResult<N>> {
    this.#resources.signal.throwIfAborted();
    const question = { cursor, query, params };
    if (this.#usesCache()) this.#cache ??= new EvaluationCache(this.#host(true), this.#setup());
    const { json } = (await this.#cache?.lookUp(question)) ?? (await this.#evaluate(question));
    return (JSON.parse(json) as { result: QueryResult<N> }).result;
  }

  async #evaluate(question: Question): Promise<Answer> {
    this.#running ??= this.#start();
    const { thread, writer, recording } = await this.#running;
    const outer = this.#said;
    const said: LogLine[] = [];
    this.#said = said;
    try {
      const answer = await thread.ask(question);
      await writer.finish();
      recording?.add(question, answer, said);
      return answer;
    } finally {
      this.#said = outer;
    }
  }

  async #start(): Promise<Running> {
    const { events, signal } = this.#resources;
    const thread = new (await import("./thread-client.ts")).ThreadClient();
    try {
      // The rest is done while the thread starts.
      const { StoreWriter } = await import("./store-writer.ts");
      const writer = new StoreWriter(await this.#resources.store(), this.#options.repair, signal);
      const recording = this.#cache?.record();
      thread.begin(this.#setup(), {
        // The evaluator takes its writes for done, so no service may overtake them.
        call: (service, params) => writer.finish().then(() => callService(this.#host(false), service, params)),
        write: (writes) => writer.enqueue(writes),
        observe: (observations) => recording?.observe(observations),
        log: (line) => {
          if (recording) this.#said.push(line);
          events.say(line.level, line.text);
        },
      });
      return { thread, writer, recording };
    } catch (error) {
      thread.stop(error);
      throw error;
    }
  }

  #setup(): ThreadSetup {
    const { settings, directories } = this.#resources;
    return {
      home: directories.home,
      codeCache: `${directories.firnCache}/code`,
      settings: settings.overrides(),
      lookupPath: lookupPathOf(this.#resources, this.#options.include),
      readOnly: this.#options.readOnly,
      observe: this.#usesCache(),
      debug: this.#options.debug !== undefined,
    };
  }

  #usesCache(): boolean {
    return this.#options.cache && !this.#options.repair && this.#resources.settings.get("eval-cache");
  }

  #host(checking: boolean): ServiceHost {
    const turn = new Limiter(1);
    const evaluator: Asker = {
      ask: (cursor, query, params) => turn.run(() => this.#askNow(cursor, query, params)),
      reset: () => Promise.reject(new FirnError("a flake cannot be changed while an evaluation is using it")),
    };
    return {
      ...this.#resources,
      env: { ...this.#resources.env, ...this.#options.env },
      evaluator,
      checking,
      debug: this.#options.debug,
    };
  }
}
