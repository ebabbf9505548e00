import { Command, type Option } from "clipanion";
import type { Flag, FlagAmendments, Operand, Syntax } from "./flag.ts";
import type { FlagToken } from "./scan.ts";

/** What a command line gave for a command's own flags and operands. */
export interface Given {
  readonly flags: readonly FlagToken[];
  readonly operands: ReadonlyMap<Operand, readonly string[]>;
}

/** A clipanion option, with what the scanner, the manual and completion need to know about it. */
interface Declaration extends Syntax {
  read(key: string, given: Given): unknown;
}

/** Like clipanion's options, a declaration stands in a field until `bind` replaces it with the value. */
export function declare<T>(syntax: Partial<Syntax>, read: (key: string, given: Given) => T): T {
  return { flags: [], operands: [], ...syntax, read, [Command.isOption]: true } as T;
}

/** Lets one of clipanion's options compute the value, with its defaults and validators. */
export function adopt<T>(syntax: Partial<Syntax>, option: T): T {
  const { transformer } = option as Option.CommandOption<T>;
  // Its flags look at nothing but `state.options`.
  const transform = transformer as unknown as (builder: undefined, key: string, state: { options: object[] }) => T;
  return declare(syntax, (key, { flags }) => transform(undefined, key, { options: flags.map(asClipanionOption) }));
}

function asClipanionOption({ name, flag, values }: FlagToken): object {
  return { name, value: flag.greedy || values.length > 1 ? values : (values[0] ?? true) };
}

/** What the unbound fields of `holder` accept. */
export function syntaxOf(holder: object & { readonly amendments?: FlagAmendments }): Syntax {
  const all = declarationsOf(holder).map(([, declaration]) => declaration);
  const flags = all.flatMap(({ flags }) => flags);
  for (const [names, notes] of Object.entries(holder.amendments ?? {})) {
    for (const name of names.split(",")) {
      const index = flags.findIndex((flag) => flag.names.includes(name));
      if (index < 0) throw new TypeError(`there is no flag '${name}' to amend`);
      flags[index] = { ...(flags[index] as Flag), ...notes };
    }
  }
  return { flags, operands: all.flatMap(({ operands }) => operands) };
}

export function bind<T extends object>(holder: T, given: Given): T {
  const values = declarationsOf(holder).map(([key, declaration]) => [key, declaration.read(key, given)]);
  return Object.assign(holder, Object.fromEntries(values));
}

function declarationsOf(holder: object): [string, Declaration][] {
  return Object.entries(holder).filter(([, value]) => value?.[Command.isOption]);
}
