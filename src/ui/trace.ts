import type { Frame } from "../base/errors.ts";
import { counted } from "./quantities.ts";

/** A frame, or a remark that stands for some that are left out. */
export type Step = Frame | string;

const OWN_FRAMES = 4;
const CONTEXT_FRAMES = 12;
const REPEATS_SHOWN = 5;

/**
 * What to show of a trace without `--show-trace`: the frames in the user's own files that are nearest to the cause,
 * and the messages that were written to be seen. Frames are in order from the outside in.
 */
export function foldTrace(frames: readonly Frame[]): Step[] {
  const foreign = inInputs(frames);
  const distinct = [...new Map(frames.map((frame) => [keyOf(frame), frame])).values()];
  const own = distinct.filter((frame) => !frame.always && !foreign.has(frame));
  const kept = new Set([
    ...own.slice(0, 1),
    ...own.slice(1 - OWN_FRAMES),
    ...distinct.filter(({ always }) => always).slice(-CONTEXT_FRAMES),
  ]);
  const shown = distinct.filter((frame) => kept.has(frame));
  const steps = shown.map((frame) => (foreign.has(frame) ? { message: frame.message } : frame));

  const hidden = frames.filter((frame) => !kept.has(frame));
  if (hidden.length === 0) return steps;
  const where = hidden.every((frame) => foreign.has(frame)) ? " inside inputs" : "";
  return [...steps, `${counted(hidden.length, "frame")}${where} folded; use '--show-trace' to see them`];
}

/** Shortens each long run of frames that were shown before, as recursion makes them. */
export function omitRepeats(frames: readonly Frame[]): Step[] {
  const seen = new Set<string>();
  const steps: Step[] = [];
  let repeats: Frame[] = [];
  const endRun = (): void => {
    steps.push(...(repeats.length > REPEATS_SHOWN ? [`${repeats.length} duplicate frames omitted`] : repeats));
    repeats = [];
  };
  for (const frame of frames) {
    if (seen.has(keyOf(frame))) {
      repeats.push(frame);
      continue;
    }
    endRun();
    seen.add(keyOf(frame));
    steps.push(frame);
  }
  endRun();
  return steps;
}

/** A frame with no position belongs where the one around it does. */
function inInputs(frames: readonly Frame[]): Set<Frame> {
  let inside = false;
  return new Set(
    frames.filter(({ location }) => {
      if (location) inside = location.inInput ?? false;
      return inside;
    }),
  );
}

function keyOf({ message, location }: Frame): string {
  return `${location?.file}:${location?.line}:${location?.column}:${message}`;
}
