import { setMaxListeners } from "node:events";
import { memoize } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { type ErrorReport, FirnError, isFirnError, isSystemError, reportOf } from "../base/errors.ts";
import { basePathOf, type DerivedPath } from "../formats/derived-path.ts";
import type { BuildFailure, BuildResult, BuildSuccess } from "../store/builder.ts";
import { BuildFault } from "./fault.ts";

const CANCELLATION = { message: "cancelled, since another build failed", kind: "interrupted" } as const;

/** Turns the ends of one request's goals into results, and decides what a failure means for the other goals. */
export class Verdicts {
  /** Its signal is also aborted by the first failure, unless `keep-going` is on. */
  readonly context: Context;
  readonly #outer: Context;
  readonly #controller = new AbortController();
  readonly #requested: ReadonlySet<string>;
  readonly #announced = new Set<ErrorReport>();
  /** Goals that want different outputs of one derivation share its one failure. */
  readonly #reportOf = memoize(reportOf);
  readonly #interrupt = (): void => this.#controller.abort(this.#outer.signal.reason);

  constructor(context: Context, requested: readonly DerivedPath[]) {
    const { signal } = this.#controller;
    setMaxListeners(0, signal);
    const { settings, events, directories, env, cwd } = context;
    this.context = { settings, events, directories, env, cwd, signal };
    this.#outer = context;
    this.#requested = new Set(requested.map(basePathOf));
    context.signal.throwIfAborted();
    context.signal.addEventListener("abort", this.#interrupt);
  }

  async judge(path: DerivedPath, work: Promise<Omit<BuildSuccess, "ok" | "path">>): Promise<BuildResult> {
    try {
      return { ok: true, path, ...(await work) };
    } catch (error) {
      if (this.#isCancellation(error)) return cancelled(path);
      const isBug = !isFirnError(error) && !isSystemError(error);
      if (isBug || !this.context.settings.get("keep-going"))
        this.#controller.abort(new FirnError(CANCELLATION.message, CANCELLATION));
      if (isBug) throw error;
      const failure = { ok: false, path, error: this.#reportOf(error) } as const;
      if (!(error instanceof BuildFault)) return { ...failure, status: "misc-failure" };
      return { ...failure, status: error.status, ...error.evidence, ...error.times };
    }
  }

  /** Shows a dependency's own failure as it happens. Those of the requested paths are the caller's to show. */
  announce(result: BuildResult): BuildResult {
    if (result.ok || result.causes || result.status === "cancelled") return result;
    if (!this.#requested.has(basePathOf(result.path)) && !this.#announced.has(result.error)) {
      this.#announced.add(result.error);
      this.context.events.emit({ type: "error", error: result.error });
    }
    return result;
  }

  /** Without `keep-going`, only the first cause counts: whatever else it brought down was merely stopped. */
  conclude(results: BuildResult[]): BuildResult[] {
    this.#outer.signal.throwIfAborted();
    if (this.context.settings.get("keep-going")) return results;
    const failures = results.filter((result) => !result.ok).filter(({ status }) => status !== "cancelled");
    const first = failures.find(({ causes }) => !causes) ?? failures[0];
    return results.map((result) => (result.ok || result.error === first?.error ? result : cancelled(result.path)));
  }

  close(): void {
    this.#outer.signal.removeEventListener("abort", this.#interrupt);
  }

  #isCancellation(error: unknown): boolean {
    const { signal } = this.#controller;
    return signal.aborted && (error === signal.reason || reportOf(error).kind === "interrupted");
  }
}

function cancelled(path: DerivedPath): BuildFailure {
  return { ok: false, path, status: "cancelled", error: CANCELLATION };
}
