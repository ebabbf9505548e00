import { readCommandLine } from "../arguments/command-line.ts";
import type { Flag } from "../arguments/flag.ts";
import { settingFlags } from "../arguments/global-flags.ts";
import { parse } from "../arguments/parse.ts";
import { globalFlagsOf, isClassic } from "../arguments/route.ts";
import { flagWarnings } from "../arguments/warnings.ts";
import { aliasNames, aliasOf, commandNames, operationFlags } from "../catalogue.ts";
import { pageAsMarkdown } from "./as-markdown.ts";
import { pageAsRoff } from "./as-roff.ts";
import { commandPage, syntaxOfCommand } from "./command-page.ts";
import { GROUPS } from "./groups.ts";
import { settingsPage } from "./settings-page.ts";

/** Nix's names for its pages: `nix3-store-gc` for `nix store gc`, which leaves `nix-store` to the classic program. */
export function manPageName(command: string): string {
  return (isClassic(command) ? command : command.replace("nix ", "nix3 ")).replaceAll(" ", "-");
}

/** Every file that is generated from the definitions of commands and settings, by its path in the project. */
export async function manualFiles(): Promise<Record<string, string>> {
  const files: Record<string, string> = {
    "man/nix.conf.5": pageAsRoff(settingsPage(), "nix.conf", 5),
    "docs/settings.md": pageAsMarkdown(settingsPage(), "Settings"),
  };
  for (const command of [...commandNames(), ...Object.keys(GROUPS)]) {
    const name = manPageName(command);
    files[`man/${name}.1`] = pageAsRoff(await commandPage(command), name, 1);
  }
  return files;
}

/** Every spelling of every flag, with a `_` for each value that it takes, by command. */
export async function flagsByCommand(): Promise<Record<string, string[]>> {
  const spell = (flags: readonly Flag[]): string[] =>
    flags.flatMap(({ names, labels }) => names.map((name) => name + "_".repeat(labels.length))).sort();
  const all: Record<string, string[]> = {
    "any new command": spell(globalFlagsOf("nix")),
    "any classic command": spell(globalFlagsOf("nix-build")),
    "any command": spell(settingFlags()),
  };
  for (const command of commandNames()) all[command] = spell((await syntaxOfCommand(command)).flags);
  return all;
}

/** Every other way to call a command, such as "nix doctor" or "nix-env -i", with the command that it stands for. */
export function otherSpellings(): [spelling: string, command: string][] {
  const operations = commandNames().filter((name) => isClassic(name) && name.includes(" "));
  return [
    ...aliasNames().map((name): [string, string] => [name, aliasOf(name)!.target]),
    ...operations.flatMap((name) =>
      operationFlags(name)
        .slice(1)
        .map((flag): [string, string] => [name.replace(/ .*/, ` ${flag}`), name]),
    ),
  ];
}

/** What is wrong with a command line, short of running it. */
export async function faultsOf(program: string, args: readonly string[]): Promise<string[]> {
  const { route, syntax, tokens } = await readCommandLine(program, args);
  const { mistake, used, globals } = parse(route, syntax, tokens);
  return [...(mistake && !globals.help ? [mistake.message] : []), ...flagWarnings(used)];
}
