import type { PathInfo } from "../../formats/path-info.ts";
import { hashPartOf, type StorePath } from "../../formats/store-path.ts";
import { findMentions, type Mention } from "../../store/mentions.ts";
import type { Store } from "../../store/store.ts";
import { BRANCHES } from "../../ui/branches.ts";
import { type Style, sanitise } from "../../ui/style.ts";

export interface DependencyQuestion {
  /** The closure of `from`, references first. It holds `to`. */
  readonly closure: ReadonlyMap<StorePath, PathInfo>;
  readonly from: StorePath;
  readonly to: StorePath;
  /** Every chain, not just a shortest one. */
  readonly all: boolean;
  /** With the files that hold each reference. */
  readonly precise: boolean;
}

/** The chains of references by which one path depends on another, as the lines of a tree. */
export async function* drawDependency(store: Store, style: Style, question: DependencyQuestion): AsyncIterable<string> {
  const { closure, from, to, all, precise } = question;
  const distances = distancesTo(to, closure);
  const stepsFrom = (path: StorePath): StorePath[] => {
    const steps = closure.get(path)!.references.filter((next) => distances.has(next) && (next !== path || from === to));
    return steps.sort((a, b) => distances.get(a)! - distances.get(b)!).slice(0, all ? undefined : 1);
  };

  const drawn = new Set<StorePath>();
  const todo = [{ path: from, indent: "", first: "", rest: "", mentions: [] as Mention[] }];
  for (let step = todo.pop(); step; step = todo.pop()) {
    const { path, indent, first, rest, mentions } = step;
    const name = drawn.has(path) ? style.faint(path) : path;
    for (const [index, mention] of mentions.entries()) {
      yield indent + (index === 0 ? first : rest) + describe(mention, path === to ? style.green : style.blue);
    }
    yield indent + (precise && first ? `${rest}→ ` : first) + name;
    if (drawn.has(path)) continue;
    drawn.add(path);

    const steps = stepsFrom(path);
    const found = precise && steps.length > 0 ? await findMentions(store.readNar(path), steps) : [];
    for (const [index, next] of steps.reverse().entries()) {
      const mentions = found.filter((mention) => mention.path === next).slice(0, all ? undefined : 1);
      todo.push({ path: next, indent: indent + rest, ...(index === 0 ? BRANCHES.last : BRANCHES.middle), mentions });
    }
  }
}

/** For each path that leads to `target`, the fewest steps that it takes. */
function distancesTo(target: StorePath, closure: ReadonlyMap<StorePath, PathInfo>): Map<StorePath, number> {
  const distances = new Map([[target, 0]]);
  for (const { path, references } of closure.values()) {
    const nearest = references.reduce(
      (least, next) => Math.min(least, distances.get(next) ?? least),
      Number.POSITIVE_INFINITY,
    );
    if (path !== target && Number.isFinite(nearest)) distances.set(path, nearest + 1);
  }
  return distances;
}

function describe({ path, file, isLink, before, after }: Mention, highlight: (text: string) => string): string {
  const text = before + highlight(hashPartOf(path)) + after;
  return sanitise(file, false) + (isLink ? ` -> ${text}` : `: …${text}…`);
}
