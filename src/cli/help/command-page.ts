import type { Usage } from "clipanion";
import { syntaxOf } from "../arguments/declaration.ts";
import type { Flag, Operand, Syntax } from "../arguments/flag.ts";
import { inOrder } from "../arguments/parse.ts";
import { globalFlagsOf, isClassic } from "../arguments/route.ts";
import { aliasOf, isCommand, loadCommand, membersOf, operationFlags } from "../catalogue.ts";
import { GROUPS } from "./groups.ts";
import { type Block, blocksOf, type Page, type Section } from "./page.ts";

/** The page of a command or a group, by its full name. */
export async function commandPage(name: string): Promise<Page> {
  const { description = "", details = "", examples = [] } = await usageOf(name);
  const syntax = await syntaxOfCommand(name);
  const own = new Set(syntax.flags.flatMap(({ names }) => names));
  const globals = globalFlagsOf(name).map((flag) => ({ ...flag, names: flag.names.filter((each) => !own.has(each)) }));
  const sections: Section[] = [
    { heading: "Synopsis", blocks: [{ kind: "code", text: synopsis(name, syntax.operands) }] },
    { heading: "Description", blocks: blocksOf(details) },
    { heading: "Examples", blocks: examples.flatMap(exampleBlocks) },
    { heading: isClassic(name) ? "Operations" : "Commands", blocks: await memberBlocks(name) },
    ...flagSections([...syntax.flags, ...globals]),
  ];
  return { title: spelling(name), summary: description, sections: sections.filter(({ blocks }) => blocks.length > 0) };
}

async function usageOf(name: string): Promise<Usage> {
  const real = aliasOf(name)?.target ?? name;
  return isCommand(real) ? (await loadCommand(real)).usage : (GROUPS[name] ?? {});
}

/** A group takes nothing of its own. */
export async function syntaxOfCommand(name: string): Promise<Syntax> {
  return syntaxOf(isCommand(name) ? new (await loadCommand(name))() : {});
}

/** `nix-store --query` for "nix-store query". */
function spelling(name: string): string {
  return isClassic(name) ? name.replace(" ", " --") : name;
}

function synopsis(name: string, operands: readonly Operand[]): string {
  if (!isCommand(name)) return `${name} ${isClassic(name) ? "<operation>" : "<command>"} [option...]`;
  const parts = inOrder(operands).map(({ name, least, most }) => {
    const more = most > 1 ? "..." : "";
    return least > 0 ? `<${name}>${more}` : `[${name}${more}]`;
  });
  return [spelling(name), "[option...]", ...parts].join(" ");
}

function exampleBlocks([what, command]: [string, string]): Block[] {
  return [
    { kind: "paragraph", text: `${what.replace(/[.:]$/, "")}:` },
    { kind: "code", text: command },
  ];
}

function memberBlocks(group: string): Promise<Block[]> {
  const describe = async (word: string): Promise<Block> => {
    const name = `${group} ${word}`;
    const term = isClassic(name) ? operationFlags(name).join(", ") : word;
    return { kind: "entry", term, text: (await usageOf(name)).description ?? "" };
  };
  return Promise.all(membersOf(group).map(describe));
}

function flagSections(flags: readonly Flag[]): Section[] {
  const sections = new Map<string, Block[]>([["Options", []]]);
  for (const flag of flags.filter(({ hidden, names }) => !hidden && names.length > 0)) {
    const heading = flag.section ?? "Options";
    sections.set(heading, [...(sections.get(heading) ?? []), flagBlock(flag)]);
  }
  return [...sections].map(([heading, blocks]) => ({ heading, blocks }));
}

function flagBlock({ names, labels, greedy, description, deprecated, ignored }: Flag): Block {
  const values = labels.map((label) => ` <${label}>${greedy ? "..." : ""}`).join("");
  const notes = [deprecated && `Deprecated; ${deprecated}.`, ignored && `It has no effect: ${ignored}.`];
  return { kind: "entry", term: names.join(", ") + values, text: [description, ...notes].filter(Boolean).join(" ") };
}
