import { resolve } from "node:path";
import type { Session } from "../../installables/session.ts";
import { activeExpression } from "../../profile/classic/active-expression.ts";
import { type ArgumentKind, Catalogue } from "../../profile/classic/offers.ts";
import type { Request, Target } from "../../profile/classic/operations.ts";
import { defaultProfile } from "../../profile/locations.ts";
import { type AttributeRoot, ClassicCommand, Option } from "../command.ts";
import { EvaluationFlags } from "../flags/evaluation.ts";

/** An operation of `nix-env`. Each accepts all of these flags, as scripts expect, though not each has a use for all. */
export abstract class EnvOperation extends ClassicCommand {
  profile = Option.String("-p,--profile", {
    description: "Use this profile, instead of `$NIX_PROFILE` or `~/.nix-profile`.",
    label: "path",
    complete: "file",
  });
  file = Option.String("-f,--file", {
    description: "Find packages in this file, folder, `<name>` or URL, instead of `~/.nix-defexpr`.",
    label: "path",
    complete: "file",
  });
  systemFilter = Option.String("--system-filter", {
    description: "Among available packages, consider only those for this system.",
    label: "system",
  });
  prebuiltOnly = Option.Boolean("-b,--prebuilt-only", {
    description: "Among available packages, consider only those that need no building.",
  });
  dryRun = Option.Boolean("--dry-run", { description: "Say what would change, and change nothing." });
  readOnly = Option.Boolean("--readonly-mode", {
    description: "Compute store paths without writing derivations, as `--query` always does.",
  });
  evaluation = Option.Group(EvaluationFlags, "Evaluation options");

  protected abstract operate(target: Target, catalogue: Catalogue): Promise<void>;

  override async attributeRoot(): Promise<AttributeRoot | undefined> {
    const args = await this.evaluation.apply(this.invocation);
    return { source: await activeExpression(this.invocation.session, this.file), args };
  }

  async run(session: Session): Promise<void> {
    session.options.readOnly ||= this.readOnly;
    const args = await this.evaluation.apply(this.invocation);
    const profile = resolve(session.cwd, this.profile || session.env.NIX_PROFILE || defaultProfile(session));
    if (this.dryRun) session.events.say("info", "(dry run; not doing anything)");
    await this.operate(
      { session, profile, dryRun: this.dryRun },
      new Catalogue(session, { file: this.file, args, system: this.systemFilter }),
    );
  }
}

/** An operation whose arguments name packages to put in the profile. */
export abstract class TakingOperation extends EnvOperation {
  how = Option.Last<ArgumentKind>({
    "-A,--attr": {
      description: "The arguments are attribute paths, which is faster and more exact than names.",
      value: { kind: "attributes" },
    },
    "-E,--from-expression": {
      description: "The arguments are functions, each called with the active expression.",
      value: { kind: "functions" },
    },
    "--from-profile": {
      description: "The arguments name packages in another profile.",
      labels: ["path"],
      complete: ["file"],
      read: (profile) => ({ kind: "profile", profile }),
    },
  });
  words = Option.Rest({ name: "packages", complete: "attribute" });

  override async attributeRoot(): Promise<AttributeRoot | undefined> {
    return this.how?.kind === "attributes" ? super.attributeRoot() : undefined;
  }

  protected request(catalogue: Catalogue): Request {
    const { cwd } = this.invocation.session;
    const how = this.how?.kind === "profile" ? { ...this.how, profile: resolve(cwd, this.how.profile) } : this.how;
    return { catalogue, words: this.words, how, prebuiltOnly: this.prebuiltOnly };
  }
}
