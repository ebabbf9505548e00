import { usageError } from "../../base/errors.ts";
import { type LockedFlake, type LockOptions, lockFlake } from "../../flake/lock.ts";
import { type FlakeRef, parseFlakeRef } from "../../flake/reference.ts";
import type { Session } from "../../installables/session.ts";
import type { FlagAmendments } from "../arguments/flag.ts";
import { Option } from "../command.ts";
import { NO_ARGUMENTS } from "../flags/evaluation.ts";
import { EvaluatingCommand } from "../installables-command.ts";

/** A command about a whole flake, however it is named. */
export abstract class WholeFlakeCommand extends EvaluatingCommand {
  static override readonly feature = "flakes" as const;

  protected abstract readonly flake: string | undefined;

  override get amendments(): FlagAmendments {
    return NO_ARGUMENTS;
  }

  protected get ref(): FlakeRef {
    const { session } = this.invocation;
    return parseFlakeRef(session, this.flake ?? ".", { base: session.cwd });
  }

  protected lock(options: LockOptions = {}): Promise<LockedFlake> {
    return lockFlake(this.invocation.session, this.ref, { ...this.lockOptions, ...options });
  }

  /** For the commands whose purpose is to write the lock file, with the latest of whatever they lock. */
  protected async writeLockFile(options: LockOptions): Promise<void> {
    const { name, session } = this.invocation;
    if (this.locking.noWrite) throw usageError(`'--no-write-lock-file' would leave '${name}' nothing to do`);
    session.settings.set("tarball-ttl", 0);
    await this.lock({ ...options, write: true, applyConfig: true });
  }
}

/** A command whose one argument is a flake, by default the one in the working folder. */
export abstract class FlakeCommand extends WholeFlakeCommand {
  flake = Option.Optional({ name: "flake-url", complete: "flake" });
}

/** For a command that only looks at names: nothing is built during evaluation, unless the user says so. */
export function avoidImportFromDerivation({ settings }: Session): void {
  if (!settings.isSet("allow-import-from-derivation")) settings.set("allow-import-from-derivation", false);
}
