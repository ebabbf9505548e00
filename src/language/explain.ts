import { type Bytes, toBytes, toText } from "../base/bytes.ts";
import { FirnError, type Frame, toFirnError } from "../base/errors.ts";
import { asNixError, type TraceStep } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";

/** A shorter run of repeated steps is shown rather than counted. */
const MIN_OMITTED = 6;

/** Whatever evaluation threw, as an error with its location and trace. */
export function explain(ev: Evaluator, thrown: unknown): FirnError {
  const error = asNixError(thrown);
  if (!error) return toFirnError(thrown);
  const { report } = error;
  const steps: TraceStep[] = [];
  for (let step = error.trace; step; step = step.inner) steps.push(step);
  return new FirnError(displayTrees(ev, report.message), {
    ...report,
    location: report.location ?? ev.locate(error.position),
    trace: [...(report.trace ?? []), ...framesOf(ev, steps.reverse())],
  });
}

/** Deep recursion repeats the same few steps thousands of times. */
function framesOf(ev: Evaluator, steps: readonly TraceStep[]): Frame[] {
  const toFrame = ({ message, position, always }: TraceStep): Frame => ({
    message: displayTrees(ev, toText(message as Bytes)),
    location: ev.locate(position),
    always,
  });
  const frames: Frame[] = [];
  const seen = new Set<string>();
  let repeats: TraceStep[] = [];
  const flush = (): void => {
    if (repeats.length < MIN_OMITTED) frames.push(...repeats.map(toFrame));
    else frames.push({ message: `(${repeats.length} duplicate frames omitted)` });
    repeats = [];
  };
  for (const step of steps) {
    const identity = `${step.position}:${step.message}`;
    if (seen.has(identity)) {
      repeats.push(step);
    } else {
      seen.add(identity);
      flush();
      frames.push(toFrame(step));
    }
  }
  flush();
  return frames;
}

/** Names each unhashed tree in a text as the user knows it. */
function displayTrees(ev: Evaluator, text: string): string {
  const prefix = `${ev.host.storeDir}/\0`;
  const [first = "", ...others] = text.split(prefix);
  const display = (name: string): string => ev.host.displayPath(toBytes(prefix + name)).file;
  return first + others.map((part) => part.replace(/^\d+-[\w+.?=-]+/, display)).join("");
}
