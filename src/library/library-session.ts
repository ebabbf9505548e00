import { toText } from "../base/bytes.ts";
import { Limiter } from "../base/concurrency.ts";
import type { Context } from "../base/context.ts";
import { interrupted, toFirnError, usageError } from "../base/errors.ts";
import type { Listener } from "../base/events.ts";
import { rootCauses } from "../build/failure.ts";
import { derivationToJson, parseDerivationJsonVersion } from "../formats/derivation-json/print.ts";
import { built, type DerivedPath, opaque } from "../formats/derived-path.ts";
import { parseExactJson, printExactJson } from "../formats/exact-json.ts";
import { parseStorePath } from "../formats/store-path.ts";
import { attemptBuild } from "../installables/build.ts";
import { forgetSources, locate, resolve } from "../installables/resolve.ts";
import { linkResult } from "../installables/result-links.ts";
import { Session } from "../installables/session.ts";
import { developmentShell, shellSearch } from "../shell/develop.ts";
import { addDerivationsFromJson } from "../store/add-derivations.ts";
import type { BuildFailure, BuildResult } from "../store/builder.ts";
import { readDerivation } from "../store/derivations.ts";
import { requirePathInfo } from "../store/queries.ts";
import { toInstallable } from "./installables.ts";
import type * as Public from "./types.ts";

type Given = Public.Installable | string;

export class LibrarySession implements Public.Session {
  readonly #session: Session;
  readonly #cancel = new AbortController();
  readonly #signal: AbortSignal | undefined;
  readonly #evaluations = new Limiter(1);
  readonly #calls = new Set<Promise<unknown>>();
  #closed: Promise<void> | undefined;

  constructor(context: Omit<Context, "signal">, { signal, include = [] }: Public.SessionOptions) {
    this.#session = new Session({ ...context, signal: this.#cancel.signal });
    this.#session.options.include = include;
    this.#signal = signal;
    if (signal?.aborted) this.#abort();
    signal?.addEventListener("abort", this.#abort);
  }

  parse(text: string, options: Public.ParseOptions = {}): Promise<Public.Installable> {
    return this.#call(async (session) => ({
      kind: (await toInstallable(session, { text, options })).kind,
      text,
      options,
    }));
  }

  resolve(installable: Given): Promise<Public.DerivedPath[]> {
    return this.#evaluating((session) => toDerivedPaths(session, [installable]));
  }

  evaluate(installable: Given): Promise<Public.Json> {
    return this.#evaluating(async (session) => {
      const { cursor } = await locate(session, await toInstallable(session, installable));
      return JSON.parse(
        toText(await session.evaluator.ask(cursor, "print", { format: "json", copyPaths: false, indent: false })),
      );
    });
  }

  async build(targets: readonly (Given | Public.DerivedPath)[]): Promise<Public.BuildResult[]> {
    const paths = await this.#evaluating((session) => toDerivedPaths(session, targets));
    return this.#call(async (session) => (await attemptBuild(session, paths)).map(publicResult));
  }

  addRoot(path: string, link: string): Promise<void> {
    return this.#call(async (session) => {
      const store = await session.store();
      await linkResult(session, (await requirePathInfo(store, parseStorePath(store.storeDir, path))).path, link);
    });
  }

  readDerivation(drvPath: string, version: 1 | 2 | 3 | 4 = 3): Promise<Public.Json> {
    return this.#call(async (session) => {
      const store = await session.store();
      const derivation = await readDerivation(store, parseStorePath(store.storeDir, drvPath));
      return JSON.parse(
        printExactJson(derivationToJson(store.storeDir, derivation, parseDerivationJsonVersion(String(version)))),
      );
    });
  }

  addDerivations(json: Public.Json): Promise<string[]> {
    return this.#call(async (session) =>
      addDerivationsFromJson(session, await session.store(), parseExactJson(JSON.stringify(json), "the derivation")),
    );
  }

  shellEnvironment(installable: Given): Promise<Public.ShellEnvironment> {
    return this.#evaluating(async (session) => {
      const parsed = await toInstallable(session, installable, shellSearch(session.settings.get("system")));
      const { variables, bashFunctions } = (await developmentShell(session, parsed)).environment;
      return { variables, bashFunctions };
    });
  }

  subscribe(listener: Listener): () => void {
    return this.#session.events.subscribe(listener);
  }

  close(): Promise<void> {
    this.#signal?.removeEventListener("abort", this.#abort);
    if (this.#calls.size > 0) this.#abort();
    this.#closed ??= Promise.allSettled(this.#calls).then(() => this.#session.close());
    return this.#closed;
  }

  readonly #abort = (): void => this.#cancel.abort(interrupted());

  /** A session can live long, so each evaluation starts afresh; the evaluation cache makes that cheap. */
  #evaluating<T>(work: (session: Session) => Promise<T>): Promise<T> {
    return this.#call((session) => this.#evaluations.run(() => work(session).finally(() => forgetSources(session))));
  }

  async #call<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const { signal } = this.#cancel;
    if (this.#closed) throw usageError("the session is closed");
    signal.throwIfAborted();
    const call = work(this.#session);
    this.#calls.add(call);
    try {
      return await call;
    } catch (error) {
      throw toFirnError(signal.aborted ? signal.reason : error);
    } finally {
      this.#calls.delete(call);
    }
  }
}

async function toDerivedPaths(
  session: Session,
  targets: readonly (Given | Public.DerivedPath)[],
): Promise<DerivedPath[]> {
  // A string would be taken for a list of its letters.
  if (typeof targets === "string") throw usageError(`'build' takes a list, as in build([${JSON.stringify(targets)}])`);
  const { storeDir } = await session.store();
  const paths: DerivedPath[][] = [];
  for (const target of targets) {
    if (typeof target === "string" || "text" in target) {
      paths.push((await resolve(session, [await toInstallable(session, target)])).map(({ path }) => path));
    } else if (target.kind === "opaque") {
      paths.push([opaque(parseStorePath(storeDir, target.path))]);
    } else {
      if (target.outputs.length === 0) throw usageError(`no output of '${target.drvPath}' was named`);
      paths.push([built(parseStorePath(storeDir, target.drvPath), target.outputs)]);
    }
  }
  return paths.flat();
}

function publicResult(result: BuildResult): Public.BuildResult {
  if (!result.ok) return publicFailure(result);
  const { ok, path, status, outputs, startTime, stopTime } = result;
  return { ok, path, status, outputs: Object.fromEntries(outputs), startTime, stopTime };
}

function publicFailure(failure: BuildFailure): Public.BuildFailure {
  const { ok, path, status, error } = failure;
  return {
    ok,
    path,
    status,
    error,
    causes: rootCauses([failure])
      .filter((cause) => cause !== failure)
      .map(publicFailure),
  };
}
