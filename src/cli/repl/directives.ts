import { FirnError } from "../../base/errors.ts";
import { type Cursor, expressionCursor, fileCursor, step, stringCursor } from "../../evaluation/cursor.ts";
import { parseFlakeRef, printFlakeRef } from "../../flake/reference.ts";
import { forgetSources } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { editorCommand } from "../editor.ts";
import type { Dialogue, Directive } from "./dialogue.ts";
import { PACKAGE_DIRECTIVES } from "./packages.ts";
import { runProgram } from "./run-program.ts";

/** What both `nix repl` and the debugger understand. */
export const COMMON_DIRECTIVES: readonly Directive[] = [
  {
    names: [":a", ":add"],
    takes: "expr",
    description: "Add the attributes of a set as variables",
    run: (dialogue, text) => dialogue.add(() => dialogue.cursor(text)),
  },
  {
    names: [":l", ":load"],
    takes: "path",
    description: "Add the attributes of a file, a <name> or a URL",
    run: (dialogue, file) =>
      dialogue.add(() => step(fileCursor(file, dialogue.session.cwd), { kind: "auto-call", args: dialogue.args })),
  },
  {
    names: [":lf", ":load-flake"],
    takes: "ref",
    description: "Add the outputs and inputs of a flake",
    run: (dialogue, text) => dialogue.add(() => flakeCursor(dialogue.session, text)),
  },
  {
    names: [":ll", ":last-loaded"],
    description: "List the variables that were last added",
    run: (dialogue) => {
      if (!dialogue.lastAdded) throw new FirnError("nothing has been loaded yet");
      dialogue.print(dialogue.lastAdded.join("\n"));
    },
  },
  {
    names: [":p", ":print"],
    takes: "expr",
    description: "Print a value with all its parts",
    run: (dialogue, text) => dialogue.show(text, true),
  },
  {
    names: [":t", ":type"],
    takes: "expr",
    description: "Print the type of a value",
    run: async (dialogue, text) =>
      dialogue.print(await dialogue.evaluator.ask(dialogue.cursor(text), "describeType", null)),
  },
  { names: [":doc"], takes: "expr", description: "Show the documentation of a function or attribute", run: document },
  ...PACKAGE_DIRECTIVES,
  {
    names: [":te", ":trace-enable"],
    description: "Switch between folded and whole error traces",
    run: (dialogue, wanted) => {
      const { settings } = dialogue.session;
      settings.assign("show-trace", wanted || String(!settings.get("show-trace")));
      dialogue.print(`${settings.get("show-trace") ? "" : "not "}showing error traces`);
    },
  },
  { names: [":q", ":quit"], description: "Leave", run: (dialogue) => dialogue.end() },
  { names: [":?", ":help"], description: "Show this list", run: help },
];

/** These start evaluation over, which the debugger cannot. */
export const RELOADING_DIRECTIVES: readonly Directive[] = [
  { names: [":r", ":reload"], description: "Read all files again", run: reload },
  { names: [":e", ":edit"], takes: "expr", description: "Open a package's file in $EDITOR, and reload", run: edit },
];

export async function reload(dialogue: Dialogue): Promise<void> {
  await forgetSources(dialogue.session);
  await dialogue.defineAgain();
}

function help(dialogue: Dialogue): void {
  const rows = [
    ["<expr>", "Evaluate and print an expression"],
    ["<name> = <expr>", "Define a variable"],
    ...dialogue.directives.map(({ names, takes = "", description }) => [
      `${names.join(", ")} ${takes.replace(/^\w+$/, "<$&>")}`,
      description,
    ]),
  ];
  for (const [syntax = "", description] of rows) dialogue.print(`  ${syntax.padEnd(24)}${description}`);
}

function flakeCursor(session: Session, text: string): Cursor {
  const ref = printFlakeRef(parseFlakeRef(session, text, { base: session.cwd }));
  return step(expressionCursor("builtins.getFlake", session.cwd), { kind: "call", argument: stringCursor(ref) });
}

async function document(dialogue: Dialogue, text: string): Promise<void> {
  const { evaluator } = dialogue;
  const [, set, name] = /^(.+)\.([\w'-]+)$/s.exec(text) ?? [];
  const found =
    (await evaluator.ask(dialogue.cursor(text), "documentation", null)) ??
    (set && name && (await evaluator.ask(dialogue.cursor(set), "documentation", name)));
  if (!found) throw new FirnError("value does not have documentation");
  dialogue.print(found);
}

async function edit(dialogue: Dialogue, text: string): Promise<void> {
  await runProgram(dialogue, await editorCommand(dialogue.session, dialogue.cursor(text), text));
  await reload(dialogue);
}
