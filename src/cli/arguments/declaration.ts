import { Command, type Option } from "clipanion";
import type { Syntax } from "./flag.ts";

/** What a command line gave for a command's own flags and operands. */
export interface Given {
  /** In order. The value is true, a string or an array, as the flag takes none, one or several. */
  readonly options: { name: string; value: true | string | readonly string[] }[];
  readonly operands: ReadonlyMap<object, readonly string[]>;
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
  const transform = transformer as unknown as (builder: undefined, key: string, state: Given) => T;
  return declare(syntax, (key, given) => transform(undefined, key, given));
}

/** What the unbound fields of `holder` accept. */
export function syntaxOf(holder: object): Syntax {
  const all = declarationsOf(holder).map(([, declaration]) => declaration);
  return { flags: all.flatMap(({ flags }) => flags), operands: all.flatMap(({ operands }) => operands) };
}

export function bind<T extends object>(holder: T, given: Given): T {
  const values = declarationsOf(holder).map(([key, declaration]) => [key, declaration.read(key, given)]);
  return Object.assign(holder, Object.fromEntries(values));
}

function declarationsOf(holder: object): [string, Declaration][] {
  return Object.entries(holder).filter(([, value]) => value?.[Command.isOption]);
}
