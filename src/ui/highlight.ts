const GREEN = "\x1b[32;1m";
const WEIGHTS = { bold: "\x1b[0;1m", normal: "\x1b[0m" };

/** Colours whatever any of the global expressions match. Matches that touch become one. */
export function highlight(text: string, patterns: readonly RegExp[], weight: keyof typeof WEIGHTS): string {
  const marked = new Uint8Array(text.length + 1);
  for (const { index, 0: match } of patterns.flatMap((pattern) => [...text.matchAll(pattern)])) {
    marked.fill(1, index, index + match.length);
  }
  let result = "";
  for (let at = 0; at <= text.length; at++) {
    if (marked[at] !== (marked[at - 1] ?? 0)) result += marked[at] ? GREEN : WEIGHTS[weight];
    result += text.charAt(at);
  }
  return weight === "bold" ? WEIGHTS.bold + result + WEIGHTS.normal : result;
}
