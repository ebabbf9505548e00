import type { Bytes } from "../../base/bytes.ts";
import { Attrs } from "../attrs.ts";
import { nested } from "../call.ts";
import type { Evaluator } from "../evaluator.ts";
import { Builtin, Closure } from "../functions.ts";
import { isList, isRunning, type Lazy, peek } from "../values.ts";
import { inGuillemets, printName } from "./literals.ts";
import { printValue } from "./value.ts";

/** A value as `nix-instantiate --eval` shows it. It evaluates nothing. */
export function printClassic(ev: Evaluator, root: Lazy): Bytes {
  const seen = new Set<Lazy>();
  const once = (identity: Lazy, size: number, print: () => string): string => {
    if (size > 0 && seen.has(identity)) return inGuillemets("repeated");
    seen.add(identity);
    return nested(ev, print);
  };
  const print = (lazy: Lazy): string => {
    const value = peek(lazy);
    if (value === undefined) return isRunning(lazy) ? inGuillemets("potential infinite recursion") : "<CODE>";
    if (value instanceof Closure) return "<LAMBDA>";
    if (value instanceof Builtin) return value.given.length > 0 ? "<PRIMOP-APP>" : "<PRIMOP>";
    if (isList(value)) return once(lazy, value.length, () => `[ ${value.map((item) => `${print(item)} `).join("")}]`);
    if (!(value instanceof Attrs)) return printValue(ev, value);
    const binding = ([name, item]: [Bytes, Lazy]): string => `${printName(name)} = ${print(item)}; `;
    return once(value, value.size, () => `{ ${value.entries().map(binding).join("")}}`);
  };
  return print(root) as Bytes;
}
