const MAX_DISTANCE = 2;
const MAX_SUGGESTIONS = 5;

/** The candidates that `mistyped` is a slip or two away from, nearest first. */
export function suggest(mistyped: string, candidates: Iterable<string>): string[] {
  return [...new Set(candidates)]
    .filter((name) => Math.abs(name.length - mistyped.length) <= MAX_DISTANCE)
    .map((name) => ({ name, distance: editDistance(mistyped, name) }))
    .filter(({ distance }) => distance <= MAX_DISTANCE)
    .sort((a, b) => a.distance - b.distance || (a.name < b.name ? -1 : 1))
    .slice(0, MAX_SUGGESTIONS)
    .map(({ name }) => name);
}

function editDistance(a: string, b: string): number {
  let previous = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let row = 0; row < a.length; row++) {
    const current = [row + 1];
    for (let column = 0; column < b.length; column++) {
      const replace = previous[column]! + (a[row] === b[column] ? 0 : 1);
      current.push(Math.min(replace, previous[column + 1]! + 1, current[column]! + 1));
    }
    previous = current;
  }
  return previous[b.length]!;
}
