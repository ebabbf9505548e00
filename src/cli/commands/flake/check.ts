import { type ErrorReport, FirnError, reportOf } from "../../../base/errors.ts";
import { failureOf } from "../../../build/failure.ts";
import type { CheckReport } from "../../../evaluation/queries/flake/check.ts";
import { printFlakeRef } from "../../../flake/reference.ts";
import { built, printDerivedPath } from "../../../formats/derived-path.ts";
import { attemptBuild } from "../../../installables/build.ts";
import { outputsOf } from "../../../installables/resolve.ts";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";
import { avoidImportFromDerivation, FlakeCommand } from "../../flakes/flake-command.ts";

export class FlakeCheckCommand extends FlakeCommand {
  static override usage = Command.Usage({
    description: "check whether the flake evaluates and run its tests",
    details: `
      Evaluates each well-known output and checks that it is of the right kind, then builds this system's \`checks\`.
      A check that a substituter has already passed is neither built nor downloaded.
      With \`--keep-going\`, every failure is reported, not only the first.
    `,
    examples: [
      ["Check the flake in this folder", "nix flake check"],
      ["Only evaluate it, for every system", "nix flake check --no-build --all-systems"],
    ],
  });

  noBuild = Option.Boolean("--no-build", { description: "Evaluate the checks, but do not build them." });
  allSystems = Option.Boolean("--all-systems", { description: "Also evaluate the outputs for other systems." });

  async run(session: Session): Promise<void> {
    const { settings, events, evaluator } = session;
    if (this.noBuild) avoidImportFromDerivation(session);
    session.options.readOnly = this.noBuild && !settings.get("allow-import-from-derivation");
    const flake = await this.lock({ applyConfig: true });
    const keepGoing = settings.get("keep-going");
    const report = await events.during({ kind: "evaluate", what: `'${printFlakeRef(flake.original)}'` }, () =>
      evaluator.ask(outputsOf(flake), "checkOutputs", { allSystems: this.allSystems, keepGoing }),
    );
    for (const error of report.errors) events.emit({ type: "error", error });

    const failures = this.noBuild ? [] : await runChecks(session, report.checks);
    if (failures[0] && !keepGoing) throw new FirnError(failures[0].message, failures[0]);
    for (const error of failures) events.emit({ type: "error", error });
    if (report.errors.length + failures.length > 0)
      throw new FirnError("some errors were encountered during the evaluation");

    events.say("info", "all checks passed!");
    const omitted = [...new Set(report.omittedSystems)].sort().join(", ");
    if (omitted)
      events.warn(`The check omitted these incompatible systems: ${omitted}\nUse '--all-systems' to check all.`);
  }
}

async function runChecks(session: Session, checks: CheckReport["checks"]): Promise<ErrorReport[]> {
  if (checks.length === 0) return [];
  const all = checks.map(({ drvPath }) => built(drvPath));
  const plan = await (await session.builder()).plan(all, { evalStore: await session.evalStore() });
  const unproven = new Set([...plan.willBuild, ...plan.unknown]);
  const due = checks.filter(({ drvPath }) => unproven.has(drvPath));
  session.events.say("info", `running ${due.length} flake checks...`);
  const results = await attemptBuild(
    session,
    due.map(({ drvPath }) => built(drvPath)),
  );
  return results.flatMap((result, index) => {
    if (result.ok || result.status === "cancelled") return [];
    const cause = reportOf(failureOf(session.events, [result], "plain"));
    const subject = `attribute '${due[index]!.attribute}', build of '${printDerivedPath(result.path)}'`;
    return { ...cause, message: `failed to build ${subject} failed: ${cause.message}` };
  });
}
