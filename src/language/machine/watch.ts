import type { Value } from "../values.ts";
import type { Env } from "./frames.ts";
import type { Unit } from "./unit.ts";

/** A `Watch` instruction that is about to run. */
export interface Step {
  readonly unit: Unit;
  readonly address: number;
  readonly env: Env;
}

export interface Watcher {
  /** Must give the value of the step. */
  watch(step: Step): Value;
}
