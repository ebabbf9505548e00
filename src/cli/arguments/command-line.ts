import type { ExperimentalFeature } from "../../base/settings/features.ts";
import { isCommand, loadCommand, operationFlags } from "../catalogue.ts";
import type { Command } from "../command.ts";
import { syntaxOf } from "./declaration.ts";
import type { Syntax } from "./flag.ts";
import { findFlag } from "./global-flags.ts";
import { findGlobalFlag, isClassic, type Route, route } from "./route.ts";
import { scan, type Token } from "./scan.ts";

/** The command that some arguments name, and the rest of them in its terms. */
export interface CommandLine {
  readonly route: Route;
  /** With its fields not yet bound. Undefined if the arguments stop at a group. */
  readonly command: Command | undefined;
  readonly feature: ExperimentalFeature | undefined;
  readonly syntax: Syntax;
  readonly tokens: readonly Token[];
}

/** Loads that one command, and judges nothing yet. */
export async function readCommandLine(program: string, args: readonly string[]): Promise<CommandLine> {
  const found = route(program, args);
  const Class = isCommand(found.name) ? await loadCommand(found.name) : undefined;
  const command = Class && new Class();
  const syntax = syntaxOf(command ?? {});
  return { route: found, command, feature: Class?.feature, syntax, tokens: tokensOf(found, syntax, args) };
}

/** The arguments that are left for a command after its name. Its own flags hide global ones. */
function tokensOf(route: Route, syntax: Syntax, args: readonly string[]): Token[] {
  const operation = isClassic(route.name) && route.name.includes(" ") ? operationFlags(route.name) : [];
  let words = route.words;
  return [...scan(args, (name) => findFlag(syntax.flags, name) ?? findGlobalFlag(route.name, name))].filter((token) =>
    token.kind === "word" ? words-- <= 0 : !(token.kind === "unknown" && operation.includes(token.name)),
  );
}
