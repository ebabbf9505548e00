import { usageError } from "../../base/errors.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { build, builtPaths, expectedOutputs } from "../../installables/build.ts";
import { describeInstallable, type Installable } from "../../installables/installable.ts";
import { resolve, toDerivations } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { closureOf } from "../../store/closure.ts";
import { Command, Option } from "../command.ts";
import { SourceCommand } from "../installables-command.ts";
import { drawDependency } from "../store/dependency-tree.ts";

export class WhyDependsCommand extends SourceCommand {
  static override usage = Command.Usage({
    description: "show how one package comes to depend on another",
    details:
      "Prints a shortest chain of references from the first to the second. The first is built if it has to be; " +
      "the second is not.",
    examples: [
      ["Find the files that hold on to a compiler", "nix why-depends --precise ./result nixpkgs#gcc"],
      ["Explain a build-time dependency", "nix why-depends --derivation nixpkgs#hello nixpkgs#perl"],
    ],
  });

  all = Option.Boolean("-a,--all", { description: "Show every chain." });
  precise = Option.Boolean("--precise", { description: "Show the files that hold each reference." });
  derivation = Option.Boolean("--derivation", { description: "Ask about the derivations instead of their outputs." });
  dependent = Option.Positional({ name: "package", complete: "installable" });
  dependency = Option.Positional({ name: "dependency", complete: "installable" });

  async run(session: Session): Promise<void> {
    const [dependent, dependency] = [await this.parse(this.dependent), await this.parse(this.dependency)];
    const from = onlyPath(
      dependent,
      this.derivation ? await toDerivations(session, [dependent]) : builtPaths(await build(session, [dependent])),
    );
    const to = onlyPath(
      dependency,
      this.derivation ? await toDerivations(session, [dependency]) : await knownPaths(session, dependency),
    );

    const store = await session.store();
    const closure = await closureOf(store, [from]);
    if (!to || !closure.has(to)) {
      session.events.say(
        "error",
        `'${describeInstallable(dependent)}' does not depend on '${describeInstallable(dependency)}'`,
      );
      return;
    }
    const question = { closure, from, to, all: this.all, precise: this.precise };
    for await (const line of drawDependency(store, this.invocation.display.style, question)) this.print(line);
  }
}

/** An output whose path is not known has not been built, so nothing depends on it. */
async function knownPaths(session: Session, installable: Installable): Promise<(StorePath | undefined)[]> {
  const paths: (StorePath | undefined)[] = [];
  for (const { path } of await resolve(session, [installable])) {
    paths.push(...(path.kind === "opaque" ? [path.path] : (await expectedOutputs(session, path)).values()));
  }
  return paths;
}

function onlyPath<T>(installable: Installable, paths: readonly T[]): T {
  if (paths.length === 1) return paths[0] as T;
  throw usageError(`argument '${describeInstallable(installable)}' should evaluate to one store path`, {
    hint: "Name one output, as in '^out'.",
  });
}
