import type { Flag } from "./flag.ts";

/** `index` is the place in the arguments of a word, an unknown flag, or a flag's first value. */
export type Token =
  | { readonly kind: "word"; readonly text: string; readonly index: number }
  | { readonly kind: "unknown"; readonly name: string; readonly index: number }
  | FlagToken;

export interface FlagToken {
  readonly kind: "flag";
  readonly name: string;
  readonly flag: Flag;
  /** Fewer than the flag needs if the arguments ran out. */
  readonly values: readonly string[];
  readonly index: number;
}

/**
 * Splits arguments by Nix's rules, which clipanion's own parser lacks: `-Lj4` is `-L -j 4`, a value may start
 * with a dash, a flag may take all that follows, and flags may stand anywhere before `--`.
 */
export function* scan(args: readonly string[], find: (name: string) => Flag | undefined): Generator<Token> {
  let next = 0;
  while (next < args.length) {
    const index = next++;
    const text = args[index]!;
    if (text === "--") break;
    if (!text.startsWith("-") || text === "-") {
      yield { kind: "word", text, index };
      continue;
    }
    const pending = unbundle(text);
    for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
      const flag = find(name);
      if (!flag) {
        yield { kind: "unknown", name, index };
        continue;
      }
      const wanted = flag.greedy ? args.length : flag.labels.length;
      const attached = wanted > 0 && pending.length > 0 ? [rebundle(pending.splice(0))] : [];
      const following = args.slice(next, next + wanted - attached.length);
      yield { kind: "flag", name, flag, values: [...attached, ...following], index: next - attached.length };
      next += following.length;
    }
  }
  for (; next < args.length; next++) yield { kind: "word", text: args[next]!, index: next };
}

/** `-qaj4` gives `-q`, `-a`, `-j` and `4`. */
function unbundle(text: string): string[] {
  const [, letters, rest] = /^-([a-z]+)(.*)$/is.exec(text) ?? [];
  return letters ? [...[...letters].map((letter) => `-${letter}`), ...(rest ? [rest] : [])] : [text];
}

function rebundle(parts: readonly string[]): string {
  return parts.map((part) => (/^-[a-z]$/i.test(part) ? part.slice(1) : part)).join("");
}
