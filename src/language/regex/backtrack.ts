import type { Regex } from "./parse.ts";

/** The whole match, then each group. */
export type Captures = (string | undefined)[];

/** Continues from an offset, and says whether that led to a match. */
type Step = (at: number) => boolean;

/**
 * Matches at `start` by the rules that Nix has and JavaScript lacks: the longest alternative wins, a group keeps
 * what an earlier round of a repetition captured, and a round may be empty. With `whole`, it must reach the end.
 */
export function backtrack(regex: Regex, groups: number, text: string, start: number, whole: boolean): Captures {
  const current: Captures = new Array(groups + 1).fill(undefined);
  let best: Captures = [];
  let longest = -1;

  const match = (node: Regex, at: number, next: Step): boolean => {
    switch (node.kind) {
      case "byte":
        return at < text.length && bytePattern(node).test(text[at]!) && next(at + 1);
      case "start":
        return at === 0 && next(at);
      case "end":
        return at === text.length && next(at);
      case "sequence":
        return node.items.reduceRight<Step>((rest, item) => (from) => match(item, from, rest), next)(at);
      case "choice":
        return node.items.reduce((found, item) => longest === text.length || match(item, at, next) || found, false);
      case "group":
        return match(node.inner, at, (end) => {
          const earlier = current[node.index];
          current[node.index] = text.slice(at, end);
          const found = next(end);
          current[node.index] = earlier;
          return found;
        });
      case "repeat": {
        const round = (count: number, from: number): boolean => {
          const again: Step = (end) => (end === from && count >= node.min ? next(end) : round(count + 1, end));
          return (count < node.max && match(node.inner, from, again)) || (count >= node.min && next(from));
        };
        return round(0, at);
      }
    }
  };

  match(regex, start, (end) => {
    if (whole && end < text.length) return false;
    if (end > longest) best = current.with(0, text.slice(start, end));
    longest = Math.max(longest, end);
    return true;
  });
  return best;
}

const bytePatterns = new WeakMap<Regex, RegExp>();

function bytePattern(node: Regex & { kind: "byte" }): RegExp {
  let pattern = bytePatterns.get(node);
  if (!pattern) {
    pattern = new RegExp(node.set);
    bytePatterns.set(node, pattern);
  }
  return pattern;
}
