import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import type { CompleterResult } from "node:readline";
import { NOWHERE } from "../../evaluation/cursor.ts";
import type { Dialogue } from "./dialogue.ts";

/** The words that the end of `line` may be the start of, and that start. */
export async function completeLine(dialogue: Dialogue, line: string): Promise<CompleterResult> {
  const word = /^:\S*$|[\w'./+-]*$/.exec(line)?.[0] ?? "";
  const candidates = await candidatesFor(dialogue, word);
  return [[...new Set(candidates)].filter((candidate) => candidate.startsWith(word)).sort(), word];
}

async function candidatesFor(dialogue: Dialogue, word: string): Promise<string[]> {
  const { evaluator, session, directives } = dialogue;
  if (word.startsWith(":")) return directives.flatMap(({ names }) => names);
  if (word.includes("/")) {
    const folder = word.slice(0, word.lastIndexOf("/") + 1);
    const entries = readdirSync(resolve(session.cwd, folder), { withFileTypes: true });
    return entries.map((entry) => folder + entry.name + (entry.isDirectory() ? "/" : ""));
  }
  if (!word.includes(".")) return evaluator.ask(NOWHERE, "variableNames", null);
  const set = word.slice(0, word.lastIndexOf("."));
  const names = await evaluator.ask(dialogue.cursor(set), "attributeNames", null);
  return (names ?? []).filter((name) => /^[A-Za-z_][\w'-]*$/.test(name)).map((name) => `${set}.${name}`);
}
