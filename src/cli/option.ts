import { Option as Clipanion } from "clipanion";
import { usageError } from "../base/errors.ts";
import { parseSize } from "../base/settings/definition.ts";
import { suggest } from "../base/suggest.ts";
import { adopt, bind, declare, syntaxOf } from "./arguments/declaration.ts";
import type { Completion, Flag, FlagNotes, Operand } from "./arguments/flag.ts";

interface OneValue extends FlagNotes {
  /** What help calls the value. */
  readonly label?: string;
  readonly complete?: Completion;
}

type SeveralValues = FlagNotes & Pick<Partial<Flag>, "labels" | "complete">;

/** One of several flags that feed the same field. */
type Alternative<T> = SeveralValues & ({ readonly value: T } | { read(...values: string[]): T });

interface OperandNotes {
  readonly name: string;
  readonly complete?: Completion;
}

function flagOf(names: string, notes: SeveralValues): Flag {
  return { labels: [], ...notes, names: names.split(",") };
}

function oneValue(names: string, { label = "value", complete, ...notes }: OneValue): { flags: Flag[] } {
  return { flags: [flagOf(names, { ...notes, labels: [label], complete: [complete] })] };
}

function boolean(names: string, notes: FlagNotes): boolean {
  return adopt({ flags: [flagOf(names, notes)] }, Clipanion.Boolean(names, false));
}

function toggle(on: string, off: string, notes: FlagNotes): boolean {
  return declare(
    { flags: [flagOf(on, notes)] },
    (_, { flags }) => flags.findLast(({ name }) => name === on || name === off)?.name === on,
  );
}

function string(names: string, notes: OneValue): string | undefined;
function string(names: string, fallback: string, notes: OneValue): string;
function string(names: string, ...rest: [OneValue] | [string, OneValue]): string | undefined {
  if (rest.length === 1) return adopt(oneValue(names, rest[0]), Clipanion.String<string>(names, {}));
  return adopt(oneValue(names, rest[1]), Clipanion.String<string>(names, rest[0], {}));
}

function array(names: string, notes: OneValue): string[] {
  return adopt(oneValue(names, notes), Clipanion.Array(names, []));
}

function pairs(names: string, notes: SeveralValues & { labels: [string, string] }): [string, string][] {
  return adopt({ flags: [flagOf(names, notes)] }, Clipanion.Array<[string, string], 2>(names, [], { arity: 2 }));
}

function remainder(names: string, notes: FlagNotes & { label: string }): string[] | undefined {
  const flags = [{ ...flagOf(names, notes), labels: [notes.label], greedy: true }];
  return adopt({ flags }, Clipanion.String<string[]>(names, {}) as string[] | undefined);
}

function collect<T, R>(alternatives: Record<string, Alternative<T>>, finish: (values: T[]) => R): R {
  const entries = Object.entries(alternatives).map(([names, each]) => ({ flag: flagOf(names, each), each }));
  return declare({ flags: entries.map(({ flag }) => flag) }, (_, { flags }) =>
    finish(
      flags.flatMap(({ name, values }) => {
        const each = entries.find(({ flag }) => flag.names.includes(name))?.each;
        if (!each) return [];
        return ["value" in each ? each.value : each.read(...values)];
      }),
    ),
  );
}

function sequence<T>(alternatives: Record<string, Alternative<T>>): T[] {
  return collect(alternatives, (values) => values);
}

function last<const T>(alternatives: Record<string, Alternative<T>>): T | undefined {
  return collect(alternatives, (values) => values.at(-1));
}

function parsed<T>(names: string, read: (text: string) => T, notes: OneValue): T | undefined {
  return last<T>({ [names]: { ...oneValue(names, notes).flags[0]!, read } });
}

function integer(names: string, notes: OneValue): number | undefined {
  const read = (text: string): number => {
    const value = parseSize(text);
    if (value === undefined) throw usageError(`flag '${longName(names)}' needs a whole number, but got '${text}'`);
    return value;
  };
  return parsed(names, read, { label: "n", ...notes });
}

function choice<const T extends string>(names: string, choices: readonly T[], notes: OneValue): T | undefined {
  const read = (text: string): T => {
    const found = choices.find((each) => each === text);
    if (found !== undefined) return found;
    throw usageError(`flag '${longName(names)}' takes one of ${choices.join(", ")}, but got '${text}'`, {
      suggestions: suggest(text, choices),
    });
  };
  return parsed(names, read, { complete: choices, ...notes });
}

function operand<T>(spec: Operand, pick: (values: readonly string[]) => T): T {
  return declare({ operands: [spec] }, (_, { operands }) => pick(operands.get(spec) ?? []));
}

function positional(notes: OperandNotes): string {
  return operand({ ...notes, least: 1, most: 1 }, ([value]) => value!);
}

function optional(notes: OperandNotes): string | undefined {
  return operand({ ...notes, least: 0, most: 1 }, ([value]) => value);
}

function rest({ required = 0, ...notes }: OperandNotes & { required?: number }): string[] {
  return operand({ ...notes, least: required, most: Number.POSITIVE_INFINITY }, (values) => [...values]);
}

function group<T extends object>(Holder: new () => T, section?: string): T {
  const holder = new Holder();
  const { flags, operands } = syntaxOf(holder);
  const placed = section === undefined ? flags : flags.map((flag) => ({ section, ...flag }));
  return declare({ flags: placed, operands }, (_, given) => bind(holder, given));
}

function longName(names: string): string {
  return names.split(",").find((name) => name.startsWith("--")) ?? names;
}

/** The fields of a command. `names` lists a flag's spellings, as in "-o,--out-link". */
export const Option = {
  Boolean: boolean,
  /** A flag that a later one, which another field declares, turns off again. */
  Switch: toggle,
  /** The last value given. */
  String: string,
  /** A whole number, with an optional K, M, G or T. */
  Integer: integer,
  Choice: choice,
  /** The last value given, through a function that may throw a usage error. */
  Parsed: parsed,
  /** Every value of a repeated flag. */
  Array: array,
  /** Every use of a flag that takes two values. */
  Pairs: pairs,
  /** All the arguments after the flag, as for `-c cmd args...`. */
  Remainder: remainder,
  /** What several flags gave, in the order of the command line. */
  Sequence: sequence,
  /** What the last of several flags gave. */
  Last: last,
  Positional: positional,
  Optional: optional,
  /** The arguments that no `Positional` or `Optional` takes. */
  Rest: rest,
  /** An instance of a plain class with fields of its own, for flags that unrelated commands share. */
  Group: group,
};
