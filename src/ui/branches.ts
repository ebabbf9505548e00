/** What comes before the first line of a branch, and before the rest. */
export const BRANCHES = {
  middle: { first: "├───", rest: "│   " },
  last: { first: "└───", rest: "    " },
};

/** A line, with others below it. */
export interface Branch {
  readonly text: string;
  readonly branches?: readonly Branch[] | undefined;
}

/** Draws a tree as `nix flake show` and `nix flake metadata` do. */
export function drawBranches(branches: readonly Branch[], margin = ""): string[] {
  return branches.flatMap((branch, index) => {
    const { first, rest } = index === branches.length - 1 ? BRANCHES.last : BRANCHES.middle;
    return [margin + first + branch.text, ...drawBranches(branch.branches ?? [], margin + rest)];
  });
}
