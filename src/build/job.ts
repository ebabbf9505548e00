import type { PathInfo } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { BuildMode } from "../store/builder.ts";
import type { PathState } from "./integrity.ts";
import type { Recipe } from "./recipes.ts";

export interface OutputState {
  /** Undefined where only building can tell. */
  readonly path: StorePath | undefined;
  readonly state: PathState;
}

/** A build that is about to start: its inputs are valid, and its outputs are locked. */
export interface Job {
  readonly recipe: Recipe;
  readonly mode: BuildMode;
  /** The closure of its inputs. */
  readonly inputs: ReadonlyMap<StorePath, PathInfo>;
  readonly outputs: ReadonlyMap<string, OutputState>;
}
