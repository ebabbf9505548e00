import { FirnError } from "../base/errors.ts";
import { rewriter } from "../base/rewrite.ts";
import { step } from "../evaluation/cursor.ts";
import type { ProgramSearch } from "../evaluation/queries/packages.ts";
import { upstreamPlaceholder } from "../formats/derivation.ts";
import { built, type DerivedPath, opaque } from "../formats/derived-path.ts";
import { isInStore } from "../formats/store-path.ts";
import { buildTargets } from "../installables/build.ts";
import { describeInstallable, type FlakeSearch, type Installable, packageSearch } from "../installables/installable.ts";
import { evaluating, locate } from "../installables/resolve.ts";
import type { Session } from "../installables/session.ts";
import type { ContextElement } from "../language/strings.ts";

export function appSearch(system: string): FlakeSearch {
  const { defaults, prefixes } = packageSearch(system);
  return {
    defaults: [`apps.${system}.default`, `defaultApp.${system}`, ...defaults],
    prefixes: [`apps.${system}.`, ...prefixes],
  };
}

/** Builds an app or a package, and gives the path of its program. */
export async function buildProgram(session: Session, installable: Installable): Promise<string> {
  if (installable.kind === "path") {
    throw new FirnError(
      `installable '${describeInstallable(installable)}' does not correspond to a Nix language value`,
      {
        hint: "A store path does not say which program to run. Use 'nix shell PATH --command PROGRAM'.",
      },
    );
  }
  const { program, context } = await evaluating(session, installable, async () => {
    const { cursor, attributePath } = await locate(session, installable);
    const what = attributePath || describeInstallable(installable);
    if (installable.kind === "expression") {
      const called = step(cursor, { kind: "auto-call", args: installable.args });
      return session.evaluator.ask(called, "program", { what, types: ["derivation", "app"] });
    }
    const types: ProgramSearch["types"] = /^(apps|defaultApp)\./.test(attributePath) ? ["app"] : ["derivation"];
    return session.evaluator.ask(cursor, "program", { what, types });
  });

  const placeholders = new Map<string, string>();
  for (const { path, result } of await buildTargets(
    session,
    context.map((each) => ({ path: derivedPathOf(each) })),
  )) {
    if (path.kind === "opaque") continue;
    for (const [name, output] of result.outputs) placeholders.set(upstreamPlaceholder(path.drvPath, name), output);
  }
  const file = rewriter(placeholders)(program);
  if (!isInStore((await session.store()).storeDir, file))
    throw new FirnError(`app program '${file}' is not in the Nix store`);
  return file;
}

function derivedPathOf(element: ContextElement): DerivedPath {
  if (element.kind === "path") return opaque(element.path);
  return built(element.path, element.kind === "output" ? [element.output] : "all");
}
