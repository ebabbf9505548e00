import { usageError } from "../../base/errors.ts";
import { type LockedFlake, type LockOptions, lockFlake } from "../../flake/lock.ts";
import { type FlakeRef, type LockedRef, parseFlakeRef } from "../../flake/reference.ts";
import type { Session } from "../../installables/session.ts";
import { Option } from "../command.ts";
import { EvaluatingCommand } from "../installables-command.ts";

/** A command about a whole flake, however it is named. */
export abstract class WholeFlakeCommand extends EvaluatingCommand {
  static override readonly feature = "flakes" as const;

  protected abstract readonly flake: string | undefined;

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

/** The reference to this very version of a flake. Its tree has to be hashed for that. */
export async function lockedRefOf({ fetcher }: Session, { fetched, resolved }: LockedFlake): Promise<LockedRef> {
  return { input: await fetcher.lock(fetched), dir: resolved.dir } as LockedRef;
}

/** For a command that only looks at names: nothing is built during evaluation, unless the user says so. */
export function avoidImportFromDerivation({ settings }: Session): void {
  if (!settings.isSet("allow-import-from-derivation")) settings.set("allow-import-from-derivation", false);
}
