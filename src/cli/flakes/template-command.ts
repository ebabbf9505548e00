import { FirnError } from "../../base/errors.ts";
import { parseFlakeRefWithFragment } from "../../flake/reference.ts";
import { writeTemplate } from "../../flake/template.ts";
import { flakeInstallable } from "../../installables/installable.ts";
import { locate } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { sanitise } from "../../ui/style.ts";
import type { FlagAmendments } from "../arguments/flag.ts";
import { Option } from "../command.ts";
import { NO_ARGUMENTS } from "../flags/evaluation.ts";
import { EvaluatingCommand } from "../installables-command.ts";

const TEMPLATE_SEARCH = { defaults: ["templates.default", "defaultTemplate"], prefixes: ["templates."] };

/** What `nix flake init` and `nix flake new` share. */
export abstract class TemplateCommand extends EvaluatingCommand {
  static override readonly feature = "flakes" as const;

  template = Option.String("-t,--template", "templates", {
    description: "The template: a flake's `templates.NAME`, as `flake#NAME`.",
    label: "template",
    complete: "flake",
  });

  override get amendments(): FlagAmendments {
    return {
      ...NO_ARGUMENTS,
      "--commit-lock-file,--output-lock-file": { ignored: "a template's lock file is never written", hidden: true },
    };
  }

  protected async instantiate(session: Session, folder: string): Promise<void> {
    const { ref, fragment } = parseFlakeRefWithFragment(session, this.template, { base: session.cwd });
    const { cursor } = await locate(
      session,
      flakeInstallable(ref, fragment, TEMPLATE_SEARCH, { ...this.lockOptions, write: false }),
    );
    const { files, welcomeText } = await session.evaluator.ask(cursor, "readTemplate", null);
    const conflicts = await writeTemplate(session, files, folder);
    if (welcomeText) session.events.say("notice", `\n${sanitise(welcomeText, false).trimEnd()}`);
    if (conflicts === 0) return;
    throw new FirnError(`encountered ${conflicts} conflicts - see above`, {
      hint: `To compare, write the template elsewhere: nix flake new --template '${this.template}' FOLDER`,
    });
  }
}
