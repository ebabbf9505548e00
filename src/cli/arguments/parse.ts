import { type FirnError, usageError } from "../../base/errors.ts";
import type { Given } from "./declaration.ts";
import type { Operand, Syntax } from "./flag.ts";
import { Globals } from "./global-flags.ts";
import { findGlobalFlag, isClassic, type Route } from "./route.ts";
import type { FlagToken, Token } from "./scan.ts";
import { unknownFlag } from "./unknown-flag.ts";

export interface Parsed {
  readonly globals: Globals;
  readonly given: Given;
  readonly used: readonly FlagToken[];
  /** The first thing wrong. It is not thrown, because `--help` and completion go on regardless. */
  readonly mistake: FirnError | undefined;
}

export function parse(route: Route, syntax: Syntax, tokens: readonly Token[]): Parsed {
  const globals = new Globals();
  const used: FlagToken[] = [];
  const words: string[] = [];
  let mistake = isClassic(route.name) ? route.mistake : undefined;

  for (const token of tokens) {
    if (token.kind === "word") {
      words.push(token.text);
      mistake ??= route.mistake;
    } else if (token.kind === "unknown") mistake ??= unknownFlag(route.name, syntax, token.name);
    else if (token.values.length < token.flag.labels.length) mistake ??= missingValue(token);
    else {
      used.push(token);
      if (!syntax.flags.includes(token.flag)) findGlobalFlag(route.name, token.name)?.apply(globals, token.values);
    }
  }

  const { operands, surplus } = distribute(syntax.operands, words);
  if (surplus !== undefined) mistake ??= usageError(`unexpected argument '${surplus}'`);
  const lacking = syntax.operands.find((operand) => operands.get(operand)!.length < operand.least);
  if (lacking) mistake ??= usageError(`more arguments are required: <${lacking.name}> is missing`);
  return { globals, given: { flags: used.filter(({ flag }) => syntax.flags.includes(flag)), operands }, used, mistake };
}

/** Operands in the order in which they are filled: the one that takes any number comes last. */
export function inOrder(operands: readonly Operand[]): Operand[] {
  return operands.toSorted((a, b) => Number(a.most > 1) - Number(b.most > 1));
}

export function distribute<T>(
  wanted: readonly Operand[],
  words: readonly T[],
): { operands: Map<Operand, T[]>; surplus: T | undefined } {
  const left = [...words];
  const operands = new Map(inOrder(wanted).map((operand) => [operand, left.splice(0, operand.most)]));
  return { operands, surplus: left[0] };
}

function missingValue({ name, flag, values }: FlagToken): FirnError {
  return usageError(`flag '${name}' requires ${flag.labels.length} argument(s), but only ${values.length} were given`, {
    hint: `Write it as ${name} ${flag.labels.map((label) => `<${label}>`).join(" ")}.`,
  });
}
