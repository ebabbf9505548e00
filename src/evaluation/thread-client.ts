import { Worker } from "node:worker_threads";
import { FirnError, isSystemError } from "../base/errors.ts";
import { packageFile } from "../base/package.ts";
import type { Observation } from "./cache/observation.ts";
import {
  type Answer,
  type FromThread,
  type LogLine,
  type Outcome,
  outcomeOf,
  type Question,
  type ThreadSetup,
  type ToThread,
  unwrap,
  type Writes,
} from "./protocol.ts";

export interface ThreadListener {
  call(service: string, params: unknown): Promise<unknown>;
  write(writes: Writes): void;
  log(line: LogLine): void;
  observe(observations: readonly Observation[]): void;
}

/** Deep enough for `max-call-depth` to be reached first; memory is committed only as it is used. */
const STACK_MB = 256;
/** A larger one makes long evaluations no faster, and short ones slower by the pages that they must touch. */
const YOUNG_MB = 24;

/** The main thread's end of the line to one evaluator. */
export class ThreadClient {
  readonly #sent = new Int32Array(new SharedArrayBuffer(4));
  readonly #worker: Worker;
  /** The questions under way, innermost last. */
  readonly #waiting: { resolve(outcome: Outcome<Answer>): void; reject(error: unknown): void }[] = [];
  #failure: unknown;

  constructor() {
    this.#worker = new Worker(packageFile("dist/evaluator-thread.js"), {
      workerData: this.#sent,
      execArgv: [],
      resourceLimits: { stackSizeMb: STACK_MB, maxOldGenerationSizeMb: 1 << 16, maxYoungGenerationSizeMb: YOUNG_MB },
    });
    this.#worker.on("error", (error) => this.stop(explainCrash(error)));
  }

  begin(setup: ThreadSetup, listener: ThreadListener): void {
    this.#worker.on("message", (message: FromThread) => this.#receive(message, listener));
    this.#send({ type: "reply", outcome: { value: setup } });
  }

  async ask(question: Question): Promise<Answer> {
    if (this.#failure) throw this.#failure;
    this.#worker.ref();
    const outcome = await new Promise<Outcome<Answer>>((resolve, reject) => {
      this.#waiting.push({ resolve, reject });
      this.#send({ type: "question", question });
    });
    // An idle evaluator must not keep a program that uses the library from ending.
    if (this.#waiting.length === 0) this.#worker.unref();
    return unwrap(outcome);
  }

  /** Ends the thread, wherever it is. Questions under way fail with `reason`. */
  stop(reason: unknown): void {
    this.#failure ??= reason;
    for (const { reject } of this.#waiting.splice(0)) reject(reason);
    // Nobody waits for a large heap to be freed.
    void this.#worker.terminate();
  }

  #receive(message: FromThread, listener: ThreadListener): void {
    if (this.#failure) return;
    switch (message.type) {
      case "answer":
        this.#waiting.pop()?.resolve(message.outcome);
        break;
      case "observed":
        listener.observe(message.observations);
        break;
      case "call":
        void outcomeOf(() => listener.call(message.service, message.params)).then((outcome) =>
          this.#send({ type: "reply", outcome }),
        );
        break;
      case "write":
        listener.write(message.writes);
        break;
      case "log":
        listener.log({ level: message.level, text: message.text });
    }
  }

  #send(message: ToThread): void {
    this.#worker.postMessage(message);
    Atomics.add(this.#sent, 0, 1);
    Atomics.notify(this.#sent, 0);
  }
}

function explainCrash(error: unknown): unknown {
  if (!isSystemError(error, "ERR_WORKER_OUT_OF_MEMORY")) return error;
  return new FirnError("evaluation ran out of memory", { kind: "evaluation" });
}
