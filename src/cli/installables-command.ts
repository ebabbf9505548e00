import { usageError } from "../base/errors.ts";
import type { Arguments } from "../evaluation/cursor.ts";
import type { LockOptions } from "../flake/lock.ts";
import type { StorePath } from "../formats/store-path.ts";
import { build, builtPaths, toStorePaths } from "../installables/build.ts";
import { type FlakeSearch, type Installable, packageSearch } from "../installables/installable.ts";
import { type ParseOptions, parseInstallable } from "../installables/parse.ts";
import { toDerivations } from "../installables/resolve.ts";
import type { Session } from "../installables/session.ts";
import { capability } from "../store/capabilities.ts";
import { closureOf } from "../store/closure.ts";
import { Command, Option } from "./command.ts";
import { baseDirOf, EvaluationFlags } from "./flags/evaluation.ts";
import { LockFlags } from "./flags/lock.ts";
import { SourceFlags } from "./flags/source.ts";

/** A command that evaluates, purely unless it is told otherwise. `args` and `lockOptions` are set before `run`. */
export abstract class EvaluatingCommand extends Command {
  evaluation = Option.Group(EvaluationFlags, "Evaluation options");
  locking = Option.Group(LockFlags, "Flake options");

  declare protected args: Arguments;
  declare protected lockOptions: LockOptions;

  override async execute(): Promise<number> {
    await this.prepare(this.invocation.session);
    await this.start(this.invocation.session);
    return this.exitCode;
  }

  /** Applies the flags to the session. An override changes `session.options` first. */
  protected async prepare({ settings }: Session): Promise<void> {
    if (!settings.isSet("pure-eval")) settings.set("pure-eval", true);
    this.args = await this.evaluation.apply(this.invocation);
    this.lockOptions = await this.locking.apply(this.invocation);
  }

  protected start(session: Session): Promise<void> {
    return this.run(session);
  }
}

/** A command that declares its own arguments, and turns them into installables with `parse`. */
export abstract class SourceCommand extends EvaluatingCommand {
  source = Option.Group(SourceFlags, "Options that change what installables name");

  declare protected parseOptions: ParseOptions;

  protected override async prepare(session: Session): Promise<void> {
    const source = await this.source.apply(this.invocation);
    await super.prepare(session);
    const search = this.flakeSearch(session.settings.get("system"));
    this.parseOptions = {
      source,
      search,
      args: this.args,
      lockOptions: this.lockOptions,
      baseDir: baseDirOf(this.invocation),
    };
  }

  /** How this command reads installables, for completion. */
  async readingOptions(): Promise<ParseOptions> {
    await this.prepare(this.invocation.session);
    return this.parseOptions;
  }

  protected flakeSearch(system: string): FlakeSearch {
    return packageSearch(system);
  }

  protected parse(text: string): Promise<Installable> {
    return parseInstallable(this.invocation.session, text, this.parseOptions);
  }
}

/** A command that takes one installable, by default the flake in the working folder. */
export abstract class InstallableCommand extends SourceCommand {
  target = Option.Optional({ name: "installable", complete: "installable" });

  abstract override run(session: Session, installable?: Installable): Promise<void>;

  protected override async start(session: Session): Promise<void> {
    await this.run(session, await this.parse(this.target ?? "."));
  }
}

/** A command that takes any number of installables. */
export abstract class InstallablesCommand extends SourceCommand {
  targets = Option.Rest({ name: "installables", complete: "installable" });
  fromStdin = Option.Boolean("--stdin", {
    description: "Read more installables from standard input. There is then no default.",
  });

  abstract override run(session: Session, installables?: Installable[]): Promise<void>;

  protected override async start(session: Session): Promise<void> {
    const more = this.fromStdin ? await this.stdinWords() : [];
    const texts = this.fromStdin || this.targets.length > 0 ? [...this.targets, ...more] : this.defaultTargets();
    const installables: Installable[] = [];
    for (const text of texts) installables.push(await this.parse(text));
    await this.run(session, installables);
  }

  protected defaultTargets(): string[] {
    return ["."];
  }
}

/** A command about the store paths behind its installables. */
export abstract class StorePathsCommand extends InstallablesCommand {
  all = Option.Boolean("--all", { description: "Apply to every path in the store." });
  derivation = Option.Boolean("--derivation", {
    description: "Apply to the derivations instead of their outputs.",
    mootWith: ["--all"],
  });
  recursive = Option.Last({
    "-r,--recursive": { value: true, description: "Apply to everything that the paths depend on too." },
    "--no-recursive": { value: false, description: "Apply to the named paths alone." },
  });

  protected override defaultTargets(): string[] {
    return this.all ? [] : ["."];
  }

  /** Each path once. Unless they are built, nothing is substituted or protected, and they may not be valid. */
  protected async storePaths(
    session: Session,
    installables: readonly Installable[],
    options: { readonly build?: boolean } = {},
  ): Promise<StorePath[]> {
    const store = await session.store();
    if (this.all && installables.length > 0) throw usageError("'--all' does not expect arguments");
    if (this.all) return capability(store, "index").queryAllPaths();
    const named = this.derivation
      ? await toDerivations(session, installables)
      : options.build
        ? builtPaths(await build(session, installables))
        : await toStorePaths(session, installables);
    return this.recursive ? [...(await closureOf(store, named)).keys()] : [...new Set(named)];
  }
}
