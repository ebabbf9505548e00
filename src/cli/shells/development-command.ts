import { join, resolve } from "node:path";
import { toStorePaths } from "../../installables/build.ts";
import type { FlakeSearch, Installable } from "../../installables/installable.ts";
import type { Session } from "../../installables/session.ts";
import { type DevelopmentShell, developmentShell, shellSearch } from "../../shell/develop.ts";
import { outputsOf, type ShellEnvironment } from "../../shell/environment.ts";
import { Option } from "../command.ts";
import { InstallableCommand } from "../installables-command.ts";
import { recordInProfile } from "../profiles/record.ts";

/** A command about the environment in which its installable would be built. */
export abstract class DevelopmentCommand extends InstallableCommand {
  profile = Option.String("--profile", {
    description: "Record the environment in this profile, which can then stand for the installable.",
    label: "path",
    complete: "file",
  });
  redirected = Option.Pairs("--redirect", {
    description: "Use a folder of yours wherever the environment names this package.",
    labels: ["installable", "outputs-dir"],
    complete: ["installable", "directory"],
  });
  derivation = Option.Boolean("--derivation", {
    description: "Act on a derivation, as this command always does.",
    hidden: true,
  });

  protected override flakeSearch(system: string): FlakeSearch {
    return shellSearch(system);
  }

  protected async openShell(session: Session, installable: Installable): Promise<DevelopmentShell> {
    const shell = await developmentShell(session, installable);
    if (this.profile !== undefined) await recordInProfile(session, await session.store(), this.profile, [shell.path]);
    return shell;
  }

  /** The derivation's own outputs go to `./outputs`, where they can be written. */
  protected async redirects(session: Session, environment: ShellEnvironment): Promise<Map<string, string>> {
    const redirects = new Map(
      [...outputsOf(environment)].map(([name, path]) => [path, join(session.cwd, "outputs", name)]),
    );
    for (const [text, given] of this.redirected) {
      const folder = resolve(session.cwd, given);
      for (const path of await toStorePaths(session, [await this.parse(text)])) {
        if (JSON.stringify(environment).includes(path))
          session.events.say("info", `redirecting '${path}' to '${folder}'`);
        else session.events.warn(`'${text}' (path '${path}') is not used by this build environment`);
        redirects.set(path, folder);
      }
    }
    return redirects;
  }
}
