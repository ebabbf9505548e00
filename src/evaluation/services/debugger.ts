import type { ErrorReport, Frame } from "../../base/errors.ts";
import type { Resumption } from "../../language/debugger.ts";
import type { Asker } from "../asker.ts";
import type { ServiceHost } from "./host.ts";

/** Where evaluation has stopped. */
export interface Stop {
  /** Absent at a breakpoint, and after a single step. */
  readonly error?: ErrorReport | undefined;
  /** Innermost first. */
  readonly backtrace: readonly Frame[];
}

/** Talks to the user at a stop. It throws to end the evaluation. */
export type Debug = (evaluator: Asker, stop: Stop) => Promise<Resumption>;

export const debuggerServices = {
  debug: async ({ debug, evaluator }: ServiceHost, stop: Stop): Promise<Resumption> =>
    (await debug?.(evaluator, stop)) ?? "continue",
};
