import { Attrs } from "./attrs.ts";
import { revealed } from "./coerce.ts";
import type { Position } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { keyOf } from "./symbols.ts";
import { lazily, type Value } from "./values.ts";

const PARTS = ["file", "line", "column"].map(keyOf);

/** `{ file, line, column }`, or null outside a file. Lazy, since the file's name can need a tree's hash. */
export function positionValue(ev: Evaluator, position: Position): Value {
  const source = ev.sources.at(position);
  if (source?.origin.kind !== "file") return null;
  const { path } = source.origin;
  return Attrs.unsorted(PARTS, [
    lazily(() => revealed(ev, path)),
    lazily(() => source.lineAndColumn(position).line),
    lazily(() => source.lineAndColumn(position).column),
  ]);
}
