import { usageError } from "../../base/errors.ts";
import type { Installable } from "../../installables/installable.ts";
import type { Session } from "../../installables/session.ts";
import { environmentScript } from "../../shell/environment-script.ts";
import { Command, Option } from "../command.ts";
import { JsonFlags } from "../flags/json.ts";
import { DevelopmentCommand } from "../shells/development-command.ts";

export class PrintDevEnvCommand extends DevelopmentCommand {
  static override usage = Command.Usage({
    description: "print Bash code that takes on the build environment of a derivation",
    details: `
      The code does to the shell that reads it what \`nix develop\` does to a new one, the \`shellHook\` included.

      With \`--json\` it prints the environment as it was recorded: \`variables\`, each with a \`type\` (\`exported\`, \`var\`,
      \`array\` or \`associative\`) and a \`value\`; \`bashFunctions\`; and if there are any, \`structuredAttrs\` and \`passedFiles\`.
    `,
    examples: [
      ["Take on the environment in this shell", ". <(nix print-dev-env)"],
      ["See its PATH", "nix print-dev-env --json | jq -r .variables.PATH.value"],
    ],
  });

  json = Option.Group(JsonFlags);

  async run(session: Session, installable: Installable): Promise<void> {
    if (this.json.enabled && this.redirected.length > 0)
      throw usageError("'--redirect' cannot be combined with '--json'");
    const { environment } = await this.openShell(session, installable);
    if (this.json.enabled) this.print(this.json.format(environment));
    else this.print(environmentScript(environment, { redirects: await this.redirects(session, environment) }));
  }
}
