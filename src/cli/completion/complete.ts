import { usageError } from "../../base/errors.ts";
import { SETTINGS } from "../../base/settings/settings.ts";
import type { Session } from "../../installables/session.ts";
import type { Completion, Flag, Operand, Syntax } from "../arguments/flag.ts";
import { settingFlags } from "../arguments/global-flags.ts";
import { distribute, tokensOf } from "../arguments/parse.ts";
import { globalFlagsOf, isClassic, type Route, route } from "../arguments/route.ts";
import type { Token } from "../arguments/scan.ts";
import { isCommand, membersOf } from "../catalogue.ts";
import type { Command } from "../command.ts";
import { type Candidates, candidates, filesLike } from "./candidates.ts";

/** A command line with the cursor at the end of the argument at `index`. */
export interface Request {
  readonly program: string;
  readonly route: Route;
  readonly syntax: Syntax;
  readonly args: readonly string[];
  readonly index: number;
  readonly session: Session;
  /** The command with only these flags applied. */
  commandWith(tokens: readonly Token[]): Command | undefined;
}

/** Answers `NIX_GET_COMPLETIONS`: a line with the kind of the candidates, and then one for each. */
export async function completionText(request: Request): Promise<string> {
  const typed = request.args[request.index];
  if (typed === undefined) throw usageError("NIX_GET_COMPLETIONS must be the number of an argument, counted from 1");
  const { kind, words } = await complete(request, typed);
  const lines = words.filter(([word]) => word.startsWith(typed)).map(([word, description = ""]) => `${word}\t${description}`);
  return `${[kind, ...new Set(lines.sort())].join("\n")}\n`;
}

async function complete(request: Request, typed: string): Promise<Candidates> {
  const { program, route: found, syntax, args, index } = request;
  const tokens = tokensOf(found, syntax, args);
  const flag = tokens.find((token) => token.kind === "flag" && token.index <= index && index < token.index + token.values.length);
  if (flag?.kind === "flag" && flag.values[index - flag.index] === typed) {
    const completion = flag.flag.greedy ? "file" : flag.flag.complete?.[index - flag.index];
    return completeValue(request, completion, typed, tokens, flag);
  }
  if (typed.startsWith("-") && !args.slice(0, index).includes("--")) return flagNames(found.name, syntax, typed);

  const before = route(program, args.slice(0, index));
  if (!isCommand(before.name) && !isClassic(program)) return candidates("normal", before.mistake ? [] : membersOf(before.name));
  const word = tokens.find((token) => token.kind === "word" && token.index === index);
  return completeValue(request, word && operandOf(syntax, tokens, word)?.complete, typed, tokens, word);
}

function operandOf({ operands }: Syntax, tokens: readonly Token[], word: Token): Operand | undefined {
  const words = tokens.filter(({ kind }) => kind === "word");
  return [...distribute(operands, words).operands].find(([, taken]) => taken.includes(word))?.[0];
}

function flagNames(command: string, syntax: Syntax, typed: string): Candidates {
  const own: Flag[] = [...syntax.flags, ...globalFlagsOf(command)].filter(({ hidden, deprecated }) => !hidden && !deprecated);
  const operations = isClassic(command) ? membersOf(command).map((word) => [`--${word}`] as const) : [];
  // The hundreds of settings would bury the command's own flags.
  const settings = own.some(({ names }) => names.some((name) => name.startsWith(typed))) ? [] : settingFlags();
  const words = [...settings, ...own].flatMap(({ names, description }) => names.map((name) => [name, brief(description)] as const));
  return { kind: "normal", words: [...operations, ...words] };
}

async function completeValue(
  request: Request,
  completion: Completion | undefined,
  typed: string,
  tokens: readonly Token[],
  current: Token | undefined,
): Promise<Candidates> {
  const { session } = request;
  if (typeof completion !== "string") return candidates("normal", completion ?? []);
  if (completion === "file" || completion === "directory")
    return candidates("filenames", filesLike(session, typed, completion === "directory"));
  if (completion === "setting")
    return { kind: "normal", words: Object.entries(SETTINGS).map(([name, { description }]) => [name, brief(description)]) };

  const flakes = await import("./flakes.ts");
  const others = tokens.filter((token) => token !== current);
  if (completion === "flake") return flakes.completeFlake(session, typed);
  if (completion === "flake-input") return flakes.completeInput(session, flakesAmong(request.syntax, tokens));
  return flakes.completeInstallable(session, request.commandWith(others.filter((token) => !readsInput(token))), typed);
}

/** The flakes that the command line is about. */
function flakesAmong(syntax: Syntax, tokens: readonly Token[]): string[] {
  const named = tokens.flatMap((token) => {
    if (token.kind === "flag") return token.name === "--flake" ? token.values : [];
    const completion = operandOf(syntax, tokens, token)?.complete;
    return token.kind === "word" && (completion === "flake" || completion === "installable") ? [token.text] : [];
  });
  return named.length > 0 ? named : ["."];
}

/** Standard input is the user's keyboard. */
function readsInput(token: Token): boolean {
  return token.kind === "flag" && (token.name.endsWith("stdin") || token.values.includes("-"));
}

function brief(description: string): string {
  return description.replace(/\.( .*|$)/s, "").replaceAll("`", "");
}
