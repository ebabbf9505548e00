import { build, builtPaths } from "../../installables/build.ts";
import type { Installable } from "../../installables/installable.ts";
import type { Session } from "../../installables/session.ts";
import { launchInStore } from "../../shell/launch.ts";
import { programFolders } from "../../shell/program-folders.ts";
import { Command, Option } from "../command.ts";
import { EnvironmentFlags } from "../flags/environment.ts";
import { InstallablesCommand } from "../installables-command.ts";

export class ShellCommand extends InstallablesCommand {
  static override usage = Command.Usage({
    description: "run a shell or a command with packages on PATH",
    details: `
      Builds the installables, puts their \`bin\` folders at the front of \`PATH\` in the order given, and runs \`$SHELL\`
      or the command in Firn's place.

      A script can bring its own tools this way. Its first line is \`#!/usr/bin/env nix\`, and the lines after it that
      start with \`#! nix\` spell the command, to which the script's path and arguments are added. Double backticks
      quote a word, also across lines, and relative paths start from the script's folder.
    `,
    examples: [
      ["Open a shell that has two more tools", "nix shell nixpkgs#jq nixpkgs#ripgrep"],
      ["Borrow a tool for one command", "nix shell nixpkgs#gnumake --command make install"],
    ],
  });

  command = Option.Remainder("-c,--command", {
    description: "Run this, with the arguments after it, instead of `$SHELL`.",
    label: "command",
  });
  environment = Option.Group(EnvironmentFlags, "Environment options");

  async run(session: Session, installables: Installable[]): Promise<void> {
    const env = this.environment.apply(session.env);
    const args = this.command ?? [session.env.SHELL || "bash"];
    const store = await session.store();
    const folders = programFolders(store, builtPaths(await build(session, installables)));
    const PATH = [...folders, ...(env.PATH ? [env.PATH] : [])].join(":");
    const launch = launchInStore(session, store, { program: args[0]!, args, env: { ...env, PATH } });
    await this.release();
    launch();
  }
}
