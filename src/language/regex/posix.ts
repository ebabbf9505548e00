import { backtrack, type Captures } from "./backtrack.ts";
import { parseRegex, type Regex } from "./parse.ts";

/**
 * A POSIX extended regular expression over bytes. JavaScript's engine finds where it matches; for the few
 * expressions on whose captures the two disagree, `backtrack` then finds those.
 */
export class PosixRegex {
  readonly #regex: Regex;
  readonly #groups: number;
  readonly #whole: RegExp;
  readonly #anywhere: RegExp;
  readonly #capturesDiffer: boolean;
  readonly #lengthDiffers: boolean;

  constructor(text: string) {
    const { regex, groups } = parseRegex(text);
    this.#regex = regex;
    this.#groups = groups;
    const source = toJavaScript(regex);
    this.#whole = new RegExp(`^(?:${source})$`);
    this.#anywhere = new RegExp(source, "g");
    this.#capturesDiffer = some(regex, repeatsUnusualGroup);
    this.#lengthDiffers = some(regex, (node) => node.kind === "choice");
  }

  test(text: string): boolean {
    return this.#whole.test(text);
  }

  /** Matches all of `text`. */
  match(text: string): Captures | null {
    const found = this.#whole.exec(text);
    return found && this.#capturesDiffer ? backtrack(this.#regex, this.#groups, text, 0, true) : found;
  }

  /** Each match, from left to right, with its offset. */
  *search(text: string): Iterable<[offset: number, captures: Captures]> {
    for (let from = 0; from <= text.length; ) {
      this.#anywhere.lastIndex = from;
      const found = this.#anywhere.exec(text);
      if (!found) return;
      const exact = !this.#capturesDiffer && !this.#lengthDiffers;
      const captures = exact ? found : backtrack(this.#regex, this.#groups, text, found.index, false);
      yield [found.index, captures];
      from = found.index + Math.max(1, captures[0]!.length);
    }
  }
}

function toJavaScript(node: Regex): string {
  switch (node.kind) {
    case "byte":
      return node.set;
    case "start":
      return "^";
    case "end":
      return "$";
    case "sequence":
      return node.items.map(toJavaScript).join("");
    case "choice":
      return node.items.map(toJavaScript).join("|");
    case "group":
      return `(${toJavaScript(node.inner)})`;
    case "repeat":
      return `(?:${toJavaScript(node.inner)}){${node.min},${node.max === Infinity ? "" : node.max}}`;
  }
}

/** A repeated group that can be empty, or that has groups in it and can come round again. */
function repeatsUnusualGroup(node: Regex): boolean {
  if (node.kind !== "repeat") return false;
  const isGroup = ({ kind }: Regex): boolean => kind === "group";
  const inside = node.inner.kind === "group" ? node.inner.inner : node.inner;
  return (canBeEmpty(node.inner) && some(node.inner, isGroup)) || (node.max > 1 && some(inside, isGroup));
}

function canBeEmpty(node: Regex): boolean {
  if (node.kind === "repeat" && node.min === 0) return true;
  if ("inner" in node) return canBeEmpty(node.inner);
  if (!("items" in node)) return node.kind !== "byte";
  return node.kind === "choice" ? node.items.some(canBeEmpty) : node.items.every(canBeEmpty);
}

function some(node: Regex, test: (node: Regex) => boolean): boolean {
  if (test(node)) return true;
  return "items" in node ? node.items.some((item) => some(item, test)) : "inner" in node && some(node.inner, test);
}
