import { FirnError } from "../../base/errors.ts";
import { packageFile } from "../../base/package.ts";
import { findBuildLog } from "../../build/find-log.ts";
import { settingsVariables } from "../../build/settings-variables.ts";
import { type Cursor, expressionCursor, step } from "../../evaluation/cursor.ts";
import { basePathOf, type DerivedPath } from "../../formats/derived-path.ts";
import { buildTargets } from "../../installables/build.ts";
import { linkResult } from "../../installables/result-links.ts";
import { Session } from "../../installables/session.ts";
import type { Dialogue, Directive } from "./dialogue.ts";
import { runProgram } from "./run-program.ts";

const SHELL_WITH = 'package: with import <nixpkgs> { }; runCommand "shell" { buildInputs = [ package ]; } ""';

/** The directives that act on a derivation. */
export const PACKAGE_DIRECTIVES: readonly Directive[] = [
  {
    names: [":b", ":build"],
    takes: "expr",
    description: "Build a derivation",
    run: (dialogue, text) => build(dialogue, text, false),
  },
  {
    names: [":bl"],
    takes: "expr",
    description: "Build a derivation, and link to it as ./repl-result-<output>",
    run: (dialogue, text) => build(dialogue, text, true),
  },
  { names: [":log"], takes: "expr", description: "Show the log of a derivation's build", run: showLog },
  {
    names: [":sh"],
    takes: "expr",
    description: "Open a shell in a derivation's build environment",
    run: (dialogue, text) => handOver(dialogue, ["nix-shell"], text),
  },
  {
    names: [":u"],
    takes: "expr",
    description: "Open a shell that has a package",
    run: (dialogue, text) =>
      handOver(
        dialogue,
        ["nix-shell"],
        text,
        step(expressionCursor(SHELL_WITH, "/"), { kind: "call", argument: dialogue.cursor(text) }),
      ),
  },
  {
    names: [":i"],
    takes: "expr",
    description: "Install a package, as nix-env does",
    run: (dialogue, text) => handOver(dialogue, ["nix-env", "--install"], text),
  },
];

function derivedPaths(dialogue: Dialogue, text: string, cursor = dialogue.cursor(text)): Promise<DerivedPath[]> {
  const buildable = { from: "flake", attributePath: text, outputs: "all" } as const;
  return dialogue.evaluator.ask(cursor, "derivedPaths", buildable);
}

async function build(dialogue: Dialogue, text: string, link: boolean): Promise<void> {
  const paths = await derivedPaths(dialogue, text);
  // A session of its own, so that Ctrl-C ends the build and not the dialogue.
  const building = new Session({ ...dialogue.session, signal: dialogue.signal });
  building.options.evalStore = dialogue.session.options.evalStore;
  try {
    for (const { result } of await buildTargets(
      building,
      paths.map((path) => ({ path })),
    )) {
      dialogue.print("\nThis derivation produced the following outputs:");
      for (const [name, path] of result.outputs) {
        if (link) await linkResult(building, path, `repl-result-${name}`);
        dialogue.print(`  ${link ? "./repl-result-" : ""}${name} -> ${path}`);
      }
    }
  } finally {
    await building.close();
  }
}

async function showLog(dialogue: Dialogue, text: string): Promise<void> {
  const { session } = dialogue;
  for (const path of (await derivedPaths(dialogue, text)).map(basePathOf)) {
    const log = await findBuildLog(session, await session.store(), path);
    if (!log) throw new FirnError(`build log of '${path}' is not available`);
    await dialogue.invocation.display.writeBuildLog(log, dialogue.signal);
  }
}

/** Runs a classic program on a derivation, with the settings and the lookup path of the dialogue. */
async function handOver(
  dialogue: Dialogue,
  [program, ...args]: string[],
  text: string,
  cursor?: Cursor,
): Promise<void> {
  const { settings, options } = dialogue.session;
  const [path, ...others] = await derivedPaths(dialogue, text, cursor);
  if (path?.kind !== "built" || others.length > 0) throw new FirnError(`'${text}' is not a derivation`);
  const flags = [
    ...options.include.flatMap((entry) => ["-I", entry]),
    ...(options.evalStore === undefined ? [] : ["--eval-store", options.evalStore]),
  ];
  const command = [process.execPath, packageFile(`dist/bin/${program}.js`), ...args, ...flags, path.drvPath];
  await runProgram(dialogue, command, settingsVariables(settings));
}
