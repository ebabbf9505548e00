import { setFlagsFromString } from "node:v8";

const FLAGS = [
  { name: "max-inlined-bytecode-size-cumulative", usual: 920, tuned: 100 },
  // How hot a function must get. Later versions of V8 than Node 20's have a cheaper compiler in between instead.
  ...(process.versions.v8.startsWith("11.3.") ? [{ name: "interrupt-budget", usual: 67_584, tuned: 200_000 }] : []),
];

/**
 * Runs `work` with V8 optimising less eagerly. The evaluator's functions all call each other, so with the usual
 * settings optimising them takes about as long as a short evaluation itself.
 * The flags are put back afterwards, because V8 refuses cached bytecode while any of them differs.
 */
export function tuned<T>(work: () => T): T {
  setFlags("tuned");
  try {
    return work();
  } finally {
    setFlags("usual");
  }
}

function setFlags(choice: "usual" | "tuned"): void {
  for (const flag of FLAGS) setFlagsFromString(`--${flag.name}=${flag[choice]}`);
}
