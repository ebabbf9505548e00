import type { Session } from "../../installables/session.ts";
import { Command } from "../command.ts";
import { showHelp } from "../help/help.ts";

export class HelpStoresCommand extends Command {
  static override feature = undefined;
  static override usage = Command.Usage({
    description: "describe the kinds of store",
    details: `
      \`--store\`, \`--from\`, \`--to\` and the settings \`store\` and \`substituters\` take these URLs:

      - \`auto\`: \`/nix\` if it can be written, or else the daemon if its socket is there, or else a store in
        \`~/.local/share/nix/root\`.
      - \`/folder\` or \`./folder\`: the store in \`folder/nix/store\`, which is mounted on \`/nix\` when it is needed.
      - \`local\`: the store that \`NIX_STORE_DIR\` and \`NIX_STATE_DIR\` name, without a daemon.
      - \`daemon\` or \`unix:///socket\`: the store of a daemon on this machine.
      - \`ssh-ng://host\`, \`mounted-ssh-ng://host\` or \`ssh://host\`: the store of another machine.
      - \`file://\`, \`http://\`, \`https://\` or \`s3://\`: a binary cache.
      - \`dummy://\`: an empty store, for evaluating.

      Parameters follow a question mark, as in \`file:///cache?compression=zstd\`.
    `,
    examples: [["Build into a folder of your own", "nix build --store ~/my-store nixpkgs#hello"]],
  });

  async run({ env }: Session): Promise<void> {
    await showHelp(this.invocation.name, this.invocation.display, env);
  }
}
