import { FIRN_VERSION, NIX_VERSION } from "../../base/package.ts";
import { step } from "../../evaluation/cursor.ts";
import { type FlakeSearch, packageSearch } from "../../installables/installable.ts";
import { locate } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { Command, Option } from "../command.ts";
import { SourceCommand } from "../installables-command.ts";
import { Dialogue } from "../repl/dialogue.ts";
import { COMMON_DIRECTIVES, RELOADING_DIRECTIVES, reload } from "../repl/directives.ts";

export class ReplCommand extends SourceCommand {
  static override readonly feature = undefined;
  static override usage = Command.Usage({
    description: "evaluate Nix expressions interactively",
    details: `
      Reads expressions and prints their values. \`name = expression\` defines a variable, and the attributes of each
      installable are variables from the start. Input that is not complete goes on in the next line. Tab completes
      variables, attributes and paths, and Ctrl-C ends an evaluation or a build. \`:?\` lists the commands, such as
      \`:l\` to load a file, \`:lf\` to load a flake, \`:b\` to build and \`:r\` to reload.

      Evaluation is impure unless \`pure-eval\` is set.
    `,
    examples: [
      ["Start with no variables", "nix repl"],
      ["Explore Nixpkgs", "nix repl --file '<nixpkgs>'"],
      ["Explore the outputs of the flake in this folder", "nix repl ."],
    ],
  });

  targets = Option.Rest({ name: "installables", complete: "installable" });

  protected override prepare(session: Session): Promise<void> {
    if (!session.settings.isSet("pure-eval")) session.settings.set("pure-eval", false);
    session.options.cache = false;
    return super.prepare(session);
  }

  protected override flakeSearch(system: string): FlakeSearch {
    return { ...packageSearch(system), defaults: [""] };
  }

  async run(session: Session): Promise<void> {
    const { args } = this;
    const directives = [...RELOADING_DIRECTIVES, ...COMMON_DIRECTIVES];
    const dialogue = new Dialogue(this.invocation, session.evaluator, directives, args);
    session.events.say("notice", `Firn ${FIRN_VERSION}, like Nix ${NIX_VERSION}. Type :? for help.`);
    for (const text of this.targets.length === 0 && this.parseOptions.source ? [""] : this.targets) {
      const installable = await this.parse(text);
      await dialogue.add(async () => step((await locate(session, installable)).cursor, { kind: "auto-call", args }));
    }
    // A thread cannot be stopped midway, only replaced.
    await dialogue.run("nix-repl> ", () => reload(dialogue));
  }
}
