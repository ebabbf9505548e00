import { replaceProcess } from "../../base/exec.ts";
import { describeInstallable, type Installable } from "../../installables/installable.ts";
import { locate } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { Command } from "../command.ts";
import { editorCommand } from "../editor.ts";
import { InstallableCommand } from "../installables-command.ts";

export class EditCommand extends InstallableCommand {
  static override usage = Command.Usage({
    description: "open the Nix expression of a Nix package in $EDITOR",
    details: `
      Opens the file that the package's \`meta.position\` names, at its line if the editor is known to take one.
      For a flake of your own that is the real file, not a copy. Without \`EDITOR\`, the file is printed.
    `,
    examples: [["Read how GNU Hello is packaged", "nix edit nixpkgs#hello"]],
  });

  async run(session: Session, installable: Installable): Promise<void> {
    const { cursor } = await locate(session, installable);
    const args = await editorCommand(session, cursor, describeInstallable(installable));
    await this.release();
    replaceProcess({ program: args[0]!, args, env: session.env });
  }
}
