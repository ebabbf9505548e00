import { type FirnError, usageError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { aliasNames, aliasOf, commandNames, isCommand, membersOf, operationFlags } from "../catalogue.ts";
import { CLASSIC_FLAGS, findFlag, type GlobalFlag, NEW_FLAGS, settingFlag } from "./global-flags.ts";
import { scan } from "./scan.ts";

/** How far the arguments lead into the tree of commands. */
export interface Route {
  /** A command, or else the program or group that they stop at. */
  readonly name: string;
  /** How many words of the arguments spell the name. */
  readonly words: number;
  /** The old name that was used for it. */
  readonly oldName?: string | undefined;
  /** Why no command was reached, if a word is to blame. */
  readonly mistake?: FirnError;
}

export function isClassic(name: string): boolean {
  return name.startsWith("nix-");
}

export function globalFlagsOf(name: string): readonly GlobalFlag[] {
  return isClassic(name) ? CLASSIC_FLAGS : NEW_FLAGS;
}

export function findGlobalFlag(command: string, name: string): GlobalFlag | undefined {
  return findFlag(globalFlagsOf(command), name) ?? settingFlag(name);
}

export function route(program: string, args: readonly string[]): Route {
  if (isCommand(program)) return { name: program, words: 0 };
  return isClassic(program) ? findOperation(program, args) : findSubcommand(args);
}

/** The operation of a classic program that a flag chooses. */
export function operationOf(program: string, flag: string): string | undefined {
  const operations = membersOf(program).map((word) => `${program} ${word}`);
  return operations.find((name) => operationFlags(name).includes(flag));
}

function findOperation(program: string, args: readonly string[]): Route {
  const unknown: string[] = [];
  for (const token of scan(args, (name) => findGlobalFlag(program, name))) {
    if (token.kind !== "unknown") continue;
    const name = operationOf(program, token.name);
    if (name) return { name, words: 0 };
    unknown.push(token.name);
  }
  const operations = membersOf(program).map((word) => `--${word}`);
  const suggestions = unknown.flatMap((flag) => suggest(flag, operations));
  return { name: program, words: 0, mistake: usageError("no operation specified", { suggestions }) };
}

function findSubcommand(args: readonly string[]): Route {
  let name = "nix";
  let words = 0;
  for (const token of scan(args, (flag) => findGlobalFlag(name, flag))) {
    if (token.kind !== "word") continue;
    const longer = `${name} ${token.text}`;
    const alias = aliasOf(longer);
    if (alias) return { name: alias.target, words: words + 1, oldName: alias.deprecated ? longer : undefined };
    if (token.text.includes(" ") || !(isCommand(longer) || membersOf(longer).length > 0))
      return { name, words, mistake: unknownCommand(name, token.text) };
    name = longer;
    words++;
    if (isCommand(name)) break;
  }
  return { name, words };
}

function unknownCommand(group: string, word: string): FirnError {
  const named = [...commandNames(), ...aliasNames()].filter((name) => !isClassic(name) && name.endsWith(` ${word}`));
  const elsewhere = [...new Set(named.map((name) => aliasOf(name)?.target ?? name))];
  const near = suggest(word, membersOf(group));
  const suggestions = elsewhere.length > 0 ? elsewhere.map((name) => `'${name}'`) : near;
  return usageError(`'${word}' is not a recognised command`, { suggestions });
}
