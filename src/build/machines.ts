import type { Derivation } from "../formats/derivation.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildResult } from "../store/builder.ts";

/** A derivation that is ready to be built: all of its inputs are valid in the store that wants it. */
export interface RemoteJob {
  readonly drvPath: StorePath;
  /** As it is in the `.drv` file, which the store may lack. */
  readonly derivation: Derivation;
  readonly requiredFeatures: readonly string[];
  /** Its sources, and the outputs that it needs of other derivations. */
  readonly directInputs: readonly StorePath[];
  /** The closure of those. */
  readonly inputs: ReadonlySet<StorePath>;
}

/** A slot on another machine, held until `release`. */
export interface MachineClaim {
  /** How messages name the machine. */
  readonly machine: string;
  /**
   * Sends the inputs, builds, and makes every output valid in the store that wants it. The caller holds the outputs'
   * locks, and records their realisations. `log` takes each line of the builder's, `@nix` lines included.
   */
  build(log: (line: string) => void, signal: AbortSignal): Promise<BuildResult>;
  release(): Promise<void>;
}

/** The other machines that a store may send builds to. */
export interface Machines {
  /** `busy` if all that could build the job are fully loaded; `none` if none that can be reached could. */
  claim(job: RemoteJob): Promise<MachineClaim | "busy" | "none">;
  close(): Promise<void>;
}
