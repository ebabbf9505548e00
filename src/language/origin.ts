import { NO_POSITION, type Position } from "./errors.ts";
import { indexOfKey, type Key } from "./symbols.ts";

/**
 * Where the attributes of a set were written. Positions are seldom asked for, so an operation on sets only records
 * what it was applied to, and `findPosition` searches that history.
 */
export type Origin =
  | { readonly keys: readonly Key[]; readonly positions: readonly Position[] }
  /** These keys, each wherever `from` has it. */
  | { readonly keys: readonly Key[]; readonly from: Origin | undefined }
  | { readonly left: Origin; readonly right: Origin };

export function findPosition(origin: Origin | undefined, key: Key): Position {
  if (origin && "positions" in origin) return origin.positions[indexOfKey(origin.keys, key)] ?? NO_POSITION;
  const seen = new Set<Origin>();
  let pending: (Origin | undefined)[] = [origin];
  for (let each = pending.pop(); each; each = pending.pop()) {
    if (seen.has(each)) continue;
    seen.add(each);
    if ("left" in each) {
      pending.push(each.left, each.right);
      continue;
    }
    const index = indexOfKey(each.keys, key);
    if (index < 0) continue;
    if ("positions" in each) return each.positions[index]!;
    pending = [each.from];
  }
  return NO_POSITION;
}
