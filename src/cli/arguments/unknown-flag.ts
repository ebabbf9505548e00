import { type FirnError, usageError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import type { Syntax } from "./flag.ts";
import { settingFlags } from "./global-flags.ts";
import { globalFlagsOf, isClassic, operationOf } from "./route.ts";

/** Flags that people bring from the classic programs, and what stands for each in a command that has `--file`. */
const HABITS: Partial<Record<string, string>> = {
  "-A": "Name the attribute as an argument: '.#NAME' in a flake, or '--file FILE NAME'.",
  "-E": "Write it as --expr.",
  "-p": "Name packages as arguments, such as 'nixpkgs#hello'.",
  "--run": "Write it as --command, with the program and its arguments as separate words.",
};

/** Their further arguments are for the program that they run. */
const RUNNERS = ["nix run", "nix fmt", "nix formatter run"];

export function unknownFlag(command: string, syntax: Syntax, name: string): FirnError {
  const [program = "", operation] = command.split(" ");
  const hasOperations = isClassic(command) && operation !== undefined;
  if (hasOperations && operationOf(program, name)) return usageError("only one operation may be specified");
  const message = `${hasOperations ? "unknown" : "unrecognised"} flag '${name}'`;
  const flags = [...syntax.flags, ...globalFlagsOf(command), ...settingFlags()].filter(({ hidden }) => !hidden);
  const known = flags.flatMap(({ names }) => names).filter((each) => each.startsWith("--"));
  const [bare = name, value] = name.split(/=(.*)/s);
  if (value !== undefined && known.includes(bare))
    return usageError(message, { hint: `Write it with a space: ${bare} ${value}` });
  return usageError(message, {
    hint: hintFor(command, known, name),
    suggestions: name.length > 3 ? suggest(bare, known) : [],
  });
}

function hintFor(command: string, known: readonly string[], name: string): string | undefined {
  if (RUNNERS.includes(command)) return `If it is meant for the program, put '--' before it.`;
  const applies = !isClassic(command) && known.includes(name === "--run" ? "--command" : "--file");
  return applies ? HABITS[name] : undefined;
}
