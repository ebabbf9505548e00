import { Limiter, settleAll } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { type FirnError, formatError, isFirnError, reportOf, toFirnError } from "../base/errors.ts";
import type { ContentAddress } from "../formats/content-address.ts";
import type { StorePath } from "../formats/store-path.ts";
import { copyPath } from "../store/copy.ts";
import { isValidPath } from "../store/queries.ts";
import type { Store } from "../store/store.ts";
import type { Offer, Offers } from "./offers.ts";

/** `unavailable` leaves building as the way; `failed` means that a substituter has it, but did not deliver. */
export type Download =
  | { readonly status: "already-valid" | "substituted" }
  | { readonly status: "unavailable"; readonly missing: StorePath }
  | { readonly status: "failed"; readonly error: FirnError };

export interface DownloadOptions {
  /** What a fixed output must hold. */
  readonly address?: ContentAddress | undefined;
  /** Replace its files even though it is valid. */
  readonly repair?: boolean;
}

/** Substitutes paths in parallel, each once and after its references. */
export class Downloads {
  readonly #context: Context;
  readonly #store: Store;
  readonly #offers: Offers;
  readonly #slots: Limiter;
  readonly #started = new Map<string, Promise<Download>>();
  /** For each path that waits for its references, how to stop waiting. */
  readonly #waiting = new Map<StorePath, (error: FirnError) => void>();
  #unfinished = 0;

  constructor(context: Context, store: Store, offers: Offers) {
    this.#context = context;
    this.#store = store;
    this.#offers = offers;
    this.#slots = new Limiter(Math.max(1, context.settings.get("max-substitution-jobs")));
  }

  fetch(path: StorePath, options: DownloadOptions = {}): Promise<Download> {
    const key = options.repair ? `repair ${path}` : path;
    if (!this.#started.has(key)) {
      this.#unfinished++;
      const download = this.#fetch(path, options).finally(() => {
        this.#unfinished--;
        this.#watchForCycle();
      });
      this.#started.set(key, download);
    }
    return this.#started.get(key)!;
  }

  async #fetch(path: StorePath, { address, repair = false }: DownloadOptions): Promise<Download> {
    await this.#store.protect([path]);
    if (!repair && (await isValidPath(this.#store, path))) return { status: "already-valid" };
    let outcome: Download = { status: "unavailable", missing: path };
    for await (const answer of this.#offers.all(path, address)) {
      const references = "error" in answer ? undefined : await this.#fetchReferences(answer);
      if (references) return references;
      const error = "error" in answer ? answer.error : await this.#copy(path, answer, repair);
      if (!error) return { status: "substituted" };
      // A cache that has been cleaned since it was asked has not failed.
      if (isFirnError(error, "not-found")) this.#context.events.warn(error.message);
      else {
        this.#context.events.emit({ type: "error", error: reportOf(error) });
        outcome = { status: "failed", error };
      }
    }
    return outcome;
  }

  /** Undefined once all are valid. */
  async #fetchReferences({ info }: Offer): Promise<Download | undefined> {
    const references = info.references.filter((reference) => reference !== info.path);
    if (references.length === 0) return undefined;
    await this.#store.protect(references);
    const downloads = settleAll((await this.#largestFirst(references)).map((reference) => this.fetch(reference)));
    const outcomes = await new Promise<Download[]>((resolve, reject) => {
      this.#waiting.set(info.path, (error) => resolve([{ status: "failed", error }]));
      this.#watchForCycle();
      downloads.then(resolve, reject);
    }).finally(() => this.#waiting.delete(info.path));
    return (
      outcomes.find(({ status }) => status === "failed") ?? outcomes.find(({ status }) => status === "unavailable")
    );
  }

  /** So that the long downloads overlap with the short ones, rather than come after them. */
  async #largestFirst(paths: readonly StorePath[]): Promise<StorePath[]> {
    const valid = await this.#store.queryValidPaths(paths);
    const missing = paths.filter((path) => !valid.has(path));
    const sizes = await settleAll(
      missing.map(async (path) => ({ path, size: (await this.#offers.best(path))?.info.narSize ?? 0 })),
    );
    return sizes.sort((a, b) => b.size - a.size).map(({ path }) => path);
  }

  /** If every unfinished path is waiting for another, a substituter has described references that go in a circle. */
  #watchForCycle(): void {
    const isStuck = (): boolean => this.#unfinished > 0 && this.#waiting.size === this.#unfinished;
    if (!isStuck()) return;
    // Those whose references have just arrived move on before this runs.
    setImmediate(() => {
      if (!isStuck()) return;
      for (const [path, stop] of this.#waiting)
        stop(formatError(`the references that a substituter gives for '${path}' form a cycle`));
    });
  }

  /** The error, if it fails. */
  #copy(path: StorePath, { from, info }: Offer, repair: boolean): Promise<FirnError | undefined> {
    const { events, signal } = this.#context;
    return this.#slots.run(async () => {
      signal.throwIfAborted();
      try {
        await events.during({ kind: "substitute", path, store: from.url }, ({ id }) =>
          // The offer's signatures have been checked.
          copyPath(this.#context, from, this.#store, info, { repair, checkSignatures: false, parent: id }),
        );
        return undefined;
      } catch (error) {
        signal.throwIfAborted();
        return toFirnError(error);
      }
    });
  }
}
