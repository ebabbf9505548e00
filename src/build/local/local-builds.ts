import { constants } from "node:os";
import { toText } from "../../base/bytes.ts";
import { once } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import { FirnError, messageOf, whileDoing } from "../../base/errors.ts";
import type { RunningActivity } from "../../base/events.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { capability } from "../../store/capabilities.ts";
import { withStagingFolder } from "../../store/local/files.ts";
import type { Store } from "../../store/store.ts";
import { BuildFault, cannotBuild } from "../fault.ts";
import type { Job } from "../job.ts";
import { Monitor } from "../monitor.ts";
import { registerOutputs } from "../outputs/register.ts";
import { Launcher } from "../sandbox/launcher.ts";
import type { Ending } from "../sandbox/protocol.ts";
import { shellEntries } from "../sandbox/shell.ts";
import { acquireBuildUser, buildAccounts } from "./build-user.ts";
import { type Attempt, prepareLaunch } from "./launch.ts";
import { Workspace } from "./workspace.ts";

/** Runs builds on this machine, into a local store. */
export class LocalBuilds {
  readonly #context: Context;
  readonly #store: Store;
  readonly #shell = once(() => shellEntries());
  readonly #accounts = once(() => buildAccounts(this.#context.settings, capability(this.#store, "files").stateDir));
  #launcher: Launcher | undefined;

  constructor(context: Context, store: Store) {
    this.#context = context;
    this.#store = store;
  }

  /** Returns the path of every output. */
  async run(job: Job, activity: RunningActivity): Promise<Map<string, StorePath>> {
    const [context, store] = [this.#context, this.#store];
    const { builtIn } = job.recipe;
    await store.local?.makeRoom();
    const sandboxed = this.#wantsSandbox(job) && (builtIn || (await this.#hasSandbox()));
    const user =
      builtIn || this.#accounts().length === 0 ? undefined : await acquireBuildUser(context, this.#accounts());
    try {
      return await withStagingFolder(capability(store, "files").realStoreDir, (staging) => {
        const workspace = new Workspace(context, store, job, { user, staging, staged: sandboxed || builtIn });
        return this.#attempt({ context, store, job, workspace, sandboxed }, activity);
      });
    } finally {
      user?.release();
    }
  }

  close(): void {
    this.#launcher?.close();
  }

  async #attempt(attempt: Attempt, activity: RunningActivity): Promise<Map<string, StorePath>> {
    const { context, store, job, workspace } = attempt;
    const scratchPaths = [...workspace.scratchPaths.values()];
    let keep = false;
    try {
      await store.protect(scratchPaths);
      workspace.prepare();
      await this.#runBuilder(attempt, activity);
      return await registerOutputs(attempt);
    } catch (error) {
      keep = context.settings.get("keep-failed") && !job.recipe.builtIn;
      if (keep) context.events.say("error", `note: keeping build directory "${workspace.buildDir}"`);
      throw error;
    } finally {
      await workspace.close(keep, await store.queryValidPaths(scratchPaths));
    }
  }

  async #runBuilder(attempt: Attempt, activity: RunningActivity): Promise<void> {
    const { context, store, job, workspace } = attempt;
    const { drvPath, derivation, networked } = job.recipe;
    const launch = job.recipe.builtIn ? undefined : await prepareLaunch(attempt, this.#shell);
    context.events.say("chatty", `executing builder '${toText(derivation.builder)}'`);
    const monitor = new Monitor(context, store.local!.logDir, drvPath, activity);
    try {
      const ending = launch
        ? await this.#startLauncher().run(launch, (data) => monitor.write(data), monitor.signal)
        : await this.#runBuiltIn(attempt, monitor, activity);
      monitor.signal.throwIfAborted();
      if (ending.kind === "exited" && ending.code === 0) return;
      if (ending.kind === "not-started")
        throw whileDoing(new FirnError(ending.reason), `while setting up the build environment of '${drvPath}'`);
      const lines = [
        ...cannotBuild(store.storeDir, drvPath, derivation, `builder ${describe(ending)}`),
        ...monitor.excerpt(),
      ];
      const diskFull = workspace.isNearlyFull();
      const hint = diskFull ? "The disk is full, which may be the cause. 'nix store gc' frees space." : undefined;
      throw new BuildFault(networked || diskFull ? "transient-failure" : "permanent-failure", lines.join("\n"), {
        hint,
      });
    } finally {
      await monitor.close();
    }
  }

  /** These run inside Firn, and fail as a program would. */
  async #runBuiltIn(attempt: Attempt, monitor: Monitor, activity: RunningActivity): Promise<Ending> {
    const { runBuiltIn } = await import("../builtins/run.ts");
    try {
      await runBuiltIn(attempt, monitor, activity, this.#accounts().length > 0);
      return { kind: "exited", code: 0 };
    } catch (error) {
      monitor.writeLine(`error: ${messageOf(error)}`);
      return { kind: "exited", code: 1 };
    }
  }

  #startLauncher(): Launcher {
    this.#launcher ??= new Launcher(this.#context.env);
    return this.#launcher;
  }

  #wantsSandbox({ recipe }: Job): boolean {
    const mode = this.#context.settings.get("sandbox");
    if (mode === "true" && recipe.options.noChroot) {
      throw new FirnError(
        `derivation '${recipe.drvPath}' has '__noChroot' set, but that's not allowed when 'sandbox' is 'true'`,
      );
    }
    return (
      this.#isDiverted() || mode === "true" || (mode === "relaxed" && !recipe.networked && !recipe.options.noChroot)
    );
  }

  async #hasSandbox(): Promise<boolean> {
    const { settings, events } = this.#context;
    const obstacle = await this.#startLauncher().sandboxObstacle(this.#accounts().length > 0);
    if (obstacle === undefined) return true;
    const problem = `this system does not support the kernel namespaces that are required for sandboxing (${obstacle})`;
    if (this.#isDiverted()) {
      throw new FirnError(problem, {
        hint: `Builds need them while the store is not really at '${this.#store.storeDir}'. 'nix config check' says how to get them.`,
      });
    }
    if (!settings.get("sandbox-fallback"))
      throw new FirnError(problem, { hint: "Use '--no-sandbox' to build without them." });
    events.warnOnce(`${problem}; building without a sandbox`);
    return false;
  }

  /** Only a sandbox can show a store under another root at the place that its paths name. */
  #isDiverted(): boolean {
    return capability(this.#store, "files").realStoreDir !== this.#store.storeDir;
  }
}

function describe(ending: Exclude<Ending, { kind: "not-started" }>): string {
  if (ending.kind === "exited") return `failed with exit code ${ending.code}`;
  const name = Object.entries(constants.signals).find(([, number]) => number === ending.signal)?.[0];
  return `failed due to signal ${ending.signal}${name ? ` (${name})` : ""}`;
}
