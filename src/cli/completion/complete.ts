import { usageError } from "../../base/errors.ts";
import { SETTINGS } from "../../base/settings/settings.ts";
import type { Session } from "../../installables/session.ts";
import type { CommandLine } from "../arguments/command-line.ts";
import type { Completion, Flag, Operand, Syntax } from "../arguments/flag.ts";
import { settingFlags } from "../arguments/global-flags.ts";
import { distribute } from "../arguments/parse.ts";
import { globalFlagsOf, isClassic, route } from "../arguments/route.ts";
import type { FlagToken, Token } from "../arguments/scan.ts";
import { isCommand, membersOf } from "../catalogue.ts";
import { type Candidates, candidates, filesLike } from "./candidates.ts";

/** A command line with the cursor at the end of the argument at `index`. */
export interface Request extends CommandLine {
  readonly args: readonly string[];
  readonly index: number;
  readonly session: Session;
}

/** The tokens that may take effect: neither the one that is half typed, nor any that would read the keyboard. */
export function settledTokens(tokens: readonly Token[], index: number): Token[] {
  const readsInput = ({ name, values }: FlagToken): boolean => name.endsWith("stdin") || values.includes("-");
  return tokens.filter((token) => !covers(token, index) && !(token.kind === "flag" && readsInput(token)));
}

function covers(token: Token, index: number): boolean {
  return token.index <= index && index < token.index + (token.kind === "flag" ? token.values.length : 1);
}

/** Answers `NIX_GET_COMPLETIONS`: a line with the kind of the candidates, and then one for each. */
export async function completionText(request: Request): Promise<string> {
  const typed = request.args[request.index];
  if (typed === undefined) throw usageError("NIX_GET_COMPLETIONS must be the number of an argument, counted from 1");
  const { kind, words } = await complete(request, typed);
  const lines = words
    .filter(([word]) => word.startsWith(typed))
    .map(([word, description = ""]) => `${word}\t${description}`);
  return `${[kind, ...new Set(lines.sort())].join("\n")}\n`;
}

async function complete(request: Request, typed: string): Promise<Candidates> {
  const { route: found, syntax, tokens, args, index } = request;
  const token = tokens.find((each) => covers(each, index));
  if (token?.kind === "flag")
    return completeValue(request, token.flag.greedy ? "file" : token.flag.complete?.[index - token.index], typed);
  if (typed.startsWith("-") && !args.slice(0, index).includes("--")) return flagNames(found.name, syntax, typed);
  if (!isClassic(found.name)) {
    const before = route("nix", args.slice(0, index));
    if (!isCommand(before.name)) return candidates("normal", before.mistake ? [] : membersOf(before.name));
  }
  return completeValue(request, token && operandOf(syntax, tokens, token)?.complete, typed);
}

function operandOf({ operands }: Syntax, tokens: readonly Token[], word: Token): Operand | undefined {
  const words = tokens.filter(({ kind }) => kind === "word");
  return [...distribute(operands, words).operands].find(([, taken]) => taken.includes(word))?.[0];
}

function flagNames(command: string, syntax: Syntax, typed: string): Candidates {
  const own: Flag[] = [...syntax.flags, ...globalFlagsOf(command)].filter(
    ({ hidden, deprecated }) => !hidden && !deprecated,
  );
  const operations = isClassic(command) ? membersOf(command).map((word) => [`--${word}`] as const) : [];
  // The hundreds of settings would bury the command's own flags.
  const settings = own.some(({ names }) => names.some((name) => name.startsWith(typed))) ? [] : settingFlags();
  const words = [...settings, ...own].flatMap(({ names, description }) =>
    names.map((name) => [name, brief(description)] as const),
  );
  return { kind: "normal", words: [...operations, ...words] };
}

async function completeValue(request: Request, completion: Completion | undefined, typed: string): Promise<Candidates> {
  const { session, syntax, tokens, command } = request;
  if (typeof completion !== "string") return candidates("normal", completion ?? []);
  if (completion === "file" || completion === "directory")
    return candidates("filenames", filesLike(session, typed, completion === "directory"));
  if (completion === "setting")
    return {
      kind: "normal",
      words: Object.entries(SETTINGS).map(([name, { description }]) => [name, brief(description)]),
    };

  const evaluated = await import("./evaluated.ts");
  if (completion === "attribute") return evaluated.completeAttribute(session, command, typed);
  if (completion === "flake") return evaluated.completeFlake(session, typed);
  if (completion === "flake-input") return evaluated.completeInput(session, flakesAmong(syntax, tokens));
  return evaluated.completeInstallable(session, command, typed);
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

function brief(description: string): string {
  return description.replace(/\.( .*|$)/s, "").replaceAll("`", "");
}
