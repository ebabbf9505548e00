import type { ErrorReport } from "./errors.ts";

/** From most to least urgent; a level's index is Nix's verbosity number. */
export const LEVELS = ["error", "warning", "notice", "info", "talkative", "chatty", "debug", "vomit"] as const;
export type Level = (typeof LEVELS)[number];

/** Something that takes time. Paths are store paths; stores are named by their URL. */
export type Activity =
  | { readonly kind: "evaluate"; readonly what: string }
  | { readonly kind: "fetch"; readonly what: string }
  | { readonly kind: "download"; readonly url: string }
  | { readonly kind: "upload"; readonly url: string }
  | { readonly kind: "query"; readonly path: string; readonly store: string }
  | { readonly kind: "substitute"; readonly path: string; readonly store: string }
  | { readonly kind: "copy"; readonly path: string; readonly from: string; readonly to: string }
  | { readonly kind: "build"; readonly drvPath: string; readonly machine?: string; readonly checking?: boolean }
  | { readonly kind: "post-build-hook"; readonly drvPath: string }
  /** Any other single wait, such as "collecting garbage". Plain logs print it at `level`. */
  | { readonly kind: "wait"; readonly what: string; readonly level: Level };

/** The work that a build is about to do. */
export interface PlannedWork {
  /** Each derivation to build, with the planned builds and substitutions that it waits for. */
  readonly builds: readonly { readonly drvPath: string; readonly needs: readonly string[] }[];
  readonly substitutions: readonly string[];
  readonly downloadSize: number;
  readonly narSize: number;
}

export type FirnEvent =
  /** A line for the user. The display adds "warning:" to warnings. */
  | { readonly type: "message"; readonly level: Level; readonly text: string }
  /** An error that does not end the command, as under `--keep-going`. */
  | { readonly type: "error"; readonly error: ErrorReport }
  | { readonly type: "plan"; readonly plan: PlannedWork }
  | { readonly type: "start"; readonly id: number; readonly parent?: number | undefined; readonly activity: Activity }
  /** Bytes for transfers, items otherwise. */
  | { readonly type: "progress"; readonly id: number; readonly done: number; readonly expected?: number | undefined }
  | { readonly type: "phase"; readonly id: number; readonly phase: string }
  /** One line from a builder or a hook, exactly as it was written. */
  | { readonly type: "log"; readonly id: number; readonly line: string }
  | { readonly type: "stop"; readonly id: number; readonly failed: boolean };

export type Listener = (event: FirnEvent) => void;

export interface RunningActivity {
  readonly id: number;
  progress(done: number, expected?: number): void;
  phase(phase: string): void;
  log(line: string): void;
  stop(failed?: boolean): void;
}

/** Where lower layers say what they do, instead of printing it. */
export class Events {
  /** The most detailed level that is shown. A daemon is asked to send no more. */
  verbosity: Level = "info";
  readonly #listeners = new Set<Listener>();
  readonly #warned = new Set<string>();
  #lastId = 0;

  /** Returns the function that ends the subscription. */
  subscribe(listener: Listener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  emit(event: FirnEvent): void {
    for (const listener of this.#listeners) listener(event);
  }

  say(level: Level, text: string): void {
    this.emit({ type: "message", level, text });
  }

  warn(text: string): void {
    this.say("warning", text);
  }

  warnOnce(text: string): void {
    if (!this.#warned.has(text)) this.warn(text);
    this.#warned.add(text);
  }

  /** The caller must stop what it starts; `during` does that by itself. */
  start(activity: Activity, parent?: number): RunningActivity {
    const id = ++this.#lastId;
    this.emit({ type: "start", id, parent, activity });
    return {
      id,
      progress: (done, expected) => this.emit({ type: "progress", id, done, expected }),
      phase: (phase) => this.emit({ type: "phase", id, phase }),
      log: (line) => this.emit({ type: "log", id, line }),
      stop: (failed = false) => this.emit({ type: "stop", id, failed }),
    };
  }

  async during<T>(activity: Activity, work: (running: RunningActivity) => Promise<T>, parent?: number): Promise<T> {
    const running = this.start(activity, parent);
    let failed = true;
    try {
      const result = await work(running);
      failed = false;
      return result;
    } finally {
      running.stop(failed);
    }
  }
}
