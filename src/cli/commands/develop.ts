import { usageError } from "../../base/errors.ts";
import type { Installable } from "../../installables/installable.ts";
import type { Session } from "../../installables/session.ts";
import { bashInvocation } from "../../shell/bash.ts";
import { developScript, type Purpose } from "../../shell/develop-script.ts";
import { stringVariable } from "../../shell/environment.ts";
import { environmentScript } from "../../shell/environment-script.ts";
import { flakeBash } from "../../shell/interactive-bash.ts";
import { launchInStore } from "../../shell/launch.ts";
import { flakeFolderOf, keepShell } from "../../shell/project-roots.ts";
import { makeShellFolder } from "../../shell/temporary-folder.ts";
import { Command, Option } from "../command.ts";
import { EnvironmentFlags } from "../flags/environment.ts";
import { DevelopmentCommand } from "../shells/development-command.ts";

export class DevelopCommand extends DevelopmentCommand {
  static override usage = Command.Usage({
    description: "open a shell in the build environment of a derivation",
    details: `
      Builds what the installable depends on, and opens Bash with the variables and functions that its builder would
      have, after running its \`shellHook\`. Its outputs go to \`./outputs\`. An attribute is looked for under
      \`devShells\`, \`packages\` and \`legacyPackages\`.

      A local project's shell and its flake's inputs are kept from the collector until the project's folder is gone,
      unless \`keep-dev-shells\` is false. The settings \`bash-prompt\`, \`bash-prompt-prefix\` and \`bash-prompt-suffix\`
      change the prompt.
    `,
    examples: [
      ["Enter the shell of the flake here", "nix develop"],
      ["The same, in fish", "nix develop --shell fish"],
      ["Run one command there", "nix develop --command make check"],
      ["Run a package's build phase in this folder", "nix develop .#default --build"],
      [
        "Record an environment, to enter it later with no evaluation",
        "nix develop --profile ~/env --command true && nix develop ~/env",
      ],
    ],
  });

  command = Option.Remainder("-c,--command", {
    description: "Run this, with the arguments after it, instead of a shell.",
    label: "command",
  });
  shell = Option.String("--shell", {
    description: "Open this shell instead of Bash. The setting `develop-shell` does so for good.",
    label: "program",
  });
  phase = Option.Last<string>({
    "--phase": {
      description: "Run this phase of the standard environment, such as `patch`.",
      labels: ["phase-name"],
      read: (name) => name,
    },
    "--unpack": { description: "Run the `unpack` phase.", value: "unpack" },
    "--configure": { description: "Run the `configure` phase.", value: "configure" },
    "--build": { description: "Run the `build` phase.", value: "build" },
    "--check": { description: "Run the `check` phase.", value: "check" },
    "--install": { description: "Run the `install` phase.", value: "install" },
    "--installcheck": { description: "Run the `installCheck` phase.", value: "installCheck" },
  });
  environment = Option.Group(EnvironmentFlags, "Environment options");

  async run(session: Session, installable: Installable): Promise<void> {
    const purpose = this.#purpose(session);
    const env = this.environment.apply(session.env);
    const shell = await this.openShell(session, installable);
    const redirects = await this.redirects(session, shell.environment);
    const bash = await flakeBash(session, shell.value?.flake);
    await keepShell(session, installable, shell, bash.paths);

    const temporary = makeShellFolder(session);
    const setUp = environmentScript(shell.environment, { redirects, temporary });
    const script = developScript(session.settings, setUp, bash.program, purpose);
    const launch = launchInStore(session, await session.store(), {
      // The collector spares what the variables of a running process name.
      ...bashInvocation(bash.program, script, { ...env, NIX_GCROOT: shell.path }),
      cwd: purpose.kind === "phase" ? flakeFolderOf(shell) : undefined,
      system: stringVariable(shell.environment, "system"),
    });
    await this.release();
    launch();
  }

  #purpose({ settings }: Session): Purpose {
    const given = Object.entries({ "--command": this.command, "--phase": this.phase, "--shell": this.shell }).filter(
      ([, value]) => value !== undefined,
    );
    if (given.length > 1) throw usageError(`you cannot use both '${given[0]![0]}' and '${given[1]![0]}'`);
    if (this.command) return { kind: "command", words: this.command };
    if (this.phase !== undefined) return { kind: "phase", phase: this.phase };
    const program = this.shell ?? settings.get("develop-shell");
    return program === "" || program === "bash" ? { kind: "prompt" } : { kind: "shell", program };
  }
}
