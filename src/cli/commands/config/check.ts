import type { Session } from "../../../installables/session.ts";
import { checkGit, checkNamespaces, checkPath } from "../../checks/machine.ts";
import { checkStore } from "../../checks/store.ts";
import { Command } from "../../command.ts";

const COLOURS = { PASS: "green", INFO: "blue", WARN: "yellow", FAIL: "red" } as const;

export class ConfigCheckCommand extends Command {
  static override feature = undefined;
  static override usage = Command.Usage({
    description: "find what this machine lacks, and say how to get it",
    details: `
      Checks for a writable store, user namespaces and \`git\`, and which \`nix\` comes first on \`PATH\`.
      It exits with 2 if any line says \`FAIL\`.
    `,
    examples: [
      ["Check this machine", "nix config check"],
      ["Check a remote store", "nix config check --store ssh-ng://builder"],
    ],
  });

  async run(session: Session): Promise<void> {
    const { env } = session;
    const store = await checkStore(() => session.store());
    const findings = [
      ...store.findings,
      ...(store.remote ? [] : [checkNamespaces(env)]),
      checkGit(env),
      checkPath(env),
    ];
    for (const { verdict, text, remedy } of findings) {
      this.print(`${this.invocation.display.style[COLOURS[verdict]](`[${verdict}]`)} ${text}`);
      if (remedy) this.print(`       ${remedy}`);
    }
    if (findings.some(({ verdict }) => verdict === "FAIL")) this.exitCode = 2;
  }
}
