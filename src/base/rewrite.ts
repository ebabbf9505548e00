/** A function that replaces each key by its value in one pass, so that nothing is replaced twice. */
export function rewriter(replacements: ReadonlyMap<string, string>): (text: string) => string {
  if (replacements.size === 0) return (text) => text;
  const longestFirst = [...replacements.keys()].sort((a, b) => b.length - a.length);
  const pattern = new RegExp(longestFirst.map((key) => key.replace(/[^\w/-]/g, "\\$&")).join("|"), "g");
  return (text) => text.replace(pattern, (key) => replacements.get(key)!);
}
