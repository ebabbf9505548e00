import { setFlagsFromString } from "node:v8";

const INLINING_BUDGET = "--max-inlined-bytecode-size-cumulative";
const USUAL_BUDGET = 920;
const EVALUATING_BUDGET = 100;

/**
 * Runs `work` with V8 inlining less. The evaluator's functions all call each other, so with the usual budget
 * optimising them takes about as long as a short evaluation itself.
 * The flag is put back afterwards, because V8 refuses cached bytecode while any flag differs.
 */
export function tuned<T>(work: () => T): T {
  setFlagsFromString(`${INLINING_BUDGET}=${EVALUATING_BUDGET}`);
  try {
    return work();
  } finally {
    setFlagsFromString(`${INLINING_BUDGET}=${USUAL_BUDGET}`);
  }
}
