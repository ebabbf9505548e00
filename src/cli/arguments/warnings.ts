import type { FlagToken } from "./scan.ts";

/** A line for each flag that is deprecated, or that will have no effect on this command line. */
export function flagWarnings(used: readonly FlagToken[]): string[] {
  const isUsed = (name: string): boolean => used.some(({ flag }) => flag.names.includes(name));
  return used.flatMap(({ name, flag: { deprecated, ignored, needs, mootWith } }) => {
    const idle = `the flag '${name}' has no effect`;
    const rival = mootWith?.find(isUsed);
    if (ignored) return `${idle}: ${ignored}`;
    if (rival) return `${idle} with '${rival}'`;
    if (needs && !needs.some(isUsed)) return `${idle} without ${needs.map((each) => `'${each}'`).join(" or ")}`;
    return deprecated ? `'${name}' is deprecated; ${deprecated}` : [];
  });
}
