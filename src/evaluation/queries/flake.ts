import type { Fetched } from "../../fetch/fetcher.ts";
import type { Value } from "../../language/values.ts";
import { type Manifest, readManifest } from "../fetching/manifest.ts";
import type { Scope } from "../thread/scope.ts";
import { checkOutputs } from "./flake/check.ts";
import { listPackages } from "./flake/search.ts";
import { showOutputs } from "./flake/show.ts";
import { definitionOf, downloadOf } from "./flake/source.ts";
import { readTemplate } from "./flake/template.ts";

/** Queries for locking flakes, and for the commands that look into them. */
export const flakeQueries = {
  readFlake: (scope: Scope, _: Value, { fetched, dir }: { fetched: Fetched; dir: string }): Manifest =>
    readManifest(scope, fetched, dir),
  showOutputs,
  checkOutputs,
  listPackages,
  readTemplate,
  definitionOf,
  downloadOf,
};
