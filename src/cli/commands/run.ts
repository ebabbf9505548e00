import { readdirSync } from "node:fs";
import { dirname } from "node:path";
import { FirnError } from "../../base/errors.ts";
import type { FlakeSearch, Installable } from "../../installables/installable.ts";
import type { Session } from "../../installables/session.ts";
import { appSearch, buildProgram } from "../../shell/app.ts";
import { launchInStore } from "../../shell/launch.ts";
import { locateFile, onDisk } from "../../store/locate-file.ts";
import type { Store } from "../../store/store.ts";
import { Command, Option } from "../command.ts";
import { EnvironmentFlags } from "../flags/environment.ts";
import { InstallableCommand } from "../installables-command.ts";

export class RunCommand extends InstallableCommand {
  static override usage = Command.Usage({
    description: "build a program and run it",
    details: `
      Runs a flake's app, or a package's \`bin/NAME\`, where the name is its \`meta.mainProgram\`, its \`pname\` or its
      name without the version. An attribute is looked for under \`apps\`, \`packages\` and \`legacyPackages\`.

      The program takes the place of Firn's process. Put \`--\` before arguments of its own that start with a dash.
    `,
    examples: [
      ["Run the default app or package of the flake here", "nix run"],
      ["Run a package from Nixpkgs, with a flag", "nix run nixpkgs#hello -- --greeting Hi"],
    ],
  });

  arguments = Option.Rest({ name: "args", complete: "file" });
  environment = Option.Group(EnvironmentFlags, "Environment options");

  protected override flakeSearch(system: string): FlakeSearch {
    return appSearch(system);
  }

  async run(session: Session, installable: Installable): Promise<void> {
    const env = this.environment.apply(session.env);
    const program = await buildProgram(session, installable);
    const store = await session.store();
    const launch = launchInStore(session, store, { program, args: [program, ...this.arguments], env });
    if (!locateFile(store, program).stats) throw missingProgram(store, program);
    await this.release();
    launch();
  }
}

function missingProgram(store: Store, program: string): FirnError {
  const folder = locateFile(store, dirname(program));
  const others = folder.stats?.isDirectory()
    ? readdirSync(onDisk(store, folder.path)).filter((name) => !name.startsWith("."))
    : [];
  return new FirnError(`unable to execute '${program}': No such file or directory`, {
    hint:
      others.length > 0
        ? `The package has ${others.slice(0, 10).join(", ")}. Run one with 'nix shell PACKAGE --command PROGRAM'.`
        : undefined,
  });
}
