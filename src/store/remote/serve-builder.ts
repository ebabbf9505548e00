import { settleAll } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import type { Derivation } from "../../formats/derivation.ts";
import { basePathOf, built, type DerivedPath } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Operation, ValueOf } from "../../formats/wire/codec.ts";
import { SERVE_OPERATIONS as OPS } from "../../formats/wire/serve.ts";
import type { Builder, BuildMode, BuildOptions, BuildPlan, BuildResult, FailureStatus } from "../builder.ts";
import { Derivations } from "../derivations.ts";
import type { Store } from "../store.ts";
import { failureFrom, fromWire } from "./build-results.ts";
import { sendDerivations } from "./daemon-builder.ts";
import type { Pool } from "./pool.ts";
import type { ServeProtocol } from "./serve-protocol.ts";

const STATUSES: Record<number, FailureStatus> = { 100: "permanent-failure", 101: "timed-out", 102: "output-rejected" };

/** Has `nix-store --serve` build. It downloads nothing, and tells little more than whether all went well. */
export class ServeBuilder implements Builder {
  readonly #context: Context;
  readonly #store: Store;
  readonly #pool: Pool<ServeProtocol>;

  constructor(context: Context, store: Store, pool: Pool<ServeProtocol>) {
    this.#context = context;
    this.#store = store;
    this.#pool = pool;
  }

  async plan(paths: readonly DerivedPath[], { evalStore = this.#store }: BuildOptions = {}): Promise<BuildPlan> {
    const derivations = new Derivations(evalStore);
    const willBuild = new Set<StorePath>();
    const unknown: StorePath[] = [];
    const visit = async (path: DerivedPath): Promise<void> => {
      if (willBuild.has(basePathOf(path)) || (await this.#validOutputs(path, derivations))) return;
      if (path.kind === "opaque") return void unknown.push(path.path);
      for (const [input, outputs] of (await derivations.read(path.drvPath)).inputDrvs)
        await visit(built(input, outputs));
      willBuild.add(path.drvPath);
    };
    for (const path of paths) await visit(path);
    return { willBuild: [...willBuild], willSubstitute: [], unknown, downloadSize: 0, narSize: 0 };
  }

  async build(paths: readonly DerivedPath[], options: BuildOptions = {}): Promise<BuildResult[]> {
    requireNormal(options.mode);
    await sendDerivations(this.#context, this.#store, paths, options);
    const derivations = new Derivations(options.evalStore ?? this.#store);
    return settleAll(
      paths.map(async (path): Promise<BuildResult> => {
        const ready = await this.#validOutputs(path, derivations);
        if (ready) return { path, ok: true, status: "already-valid", outputs: ready };
        if (path.kind === "opaque")
          return { path, ...failureFrom("no-substituters", `path '${path.path}' is not valid`) };
        const failure = await this.#run(path.drvPath, OPS.buildPaths, { paths: [path], limits: this.#limits() });
        if (failure) return { path, ...failureFrom(STATUSES[failure.exitCode] ?? "misc-failure", failure.message) };
        const outputs = await this.#validOutputs(path, derivations);
        if (outputs) return { path, ok: true, status: "built", outputs };
        return {
          path,
          ...failureFrom("misc-failure", `an 'ssh://' store cannot tell the outputs of '${path.drvPath}'`),
        };
      }),
    );
  }

  async buildDerivation(drvPath: StorePath, derivation: Derivation, mode?: BuildMode): Promise<BuildResult> {
    requireNormal(mode);
    const request = { build: { drvPath, derivation }, limits: this.#limits() };
    return fromWire(built(drvPath), await this.#run(drvPath, OPS.buildDerivation, request));
  }

  #run<Request, Reply>(drvPath: StorePath, op: Operation<Request, Reply>, request: Request): Promise<Reply> {
    return this.#pool.occupy((link) =>
      link.protocol.builds.run(() =>
        this.#context.events.during({ kind: "build", drvPath, machine: this.#store.url }, ({ log }) =>
          link.protocol.logging(log, () => link.call(op, request)),
        ),
      ),
    );
  }

  /** The wanted outputs, if all are valid. */
  async #validOutputs(path: DerivedPath, derivations: Derivations): Promise<Map<string, StorePath> | undefined> {
    if (path.kind === "opaque") return (await this.#store.queryPathInfo(path.path)) && new Map();
    const all = [...(await derivations.outputPaths(path.drvPath))].sort();
    const wanted = all.filter(([name]) => path.outputs === "all" || path.outputs.includes(name));
    const known = new Map(wanted.flatMap(([name, output]) => (output ? [[name, output] as const] : [])));
    const valid = await this.#store.queryValidPaths([...known.values()]);
    return wanted.length > 0 && valid.size === wanted.length ? known : undefined;
  }

  #limits(): ValueOf<typeof OPS.buildPaths.request>["limits"] {
    const { settings } = this.#context;
    return {
      maxSilentTime: settings.get("max-silent-time"),
      timeout: settings.get("timeout"),
      maxLogSize: settings.get("max-build-log-size"),
      repeats: 0,
      keepFailed: settings.get("keep-failed"),
    };
  }
}

function requireNormal(mode: BuildMode = "normal"): void {
  if (mode === "normal") return;
  throw new FirnError(`an 'ssh://' store cannot ${mode} builds`, {
    kind: "unsupported",
    hint: "Use 'ssh-ng://' instead.",
  });
}
