/** A line, with others below it. */
export interface Branch {
  readonly text: string;
  readonly branches?: readonly Branch[] | undefined;
}

/** Draws a tree as `nix flake show` and `nix flake metadata` do. */
export function drawBranches(branches: readonly Branch[], margin = ""): string[] {
  return branches.flatMap((branch, index) => {
    const isLast = index === branches.length - 1;
    const line = `${margin}${isLast ? "└───" : "├───"}${branch.text}`;
    return [line, ...drawBranches(branch.branches ?? [], margin + (isLast ? "    " : "│   "))];
  });
}
