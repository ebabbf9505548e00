import type { Context } from "../base/context.ts";
import type { Realisation } from "../formats/path-info.ts";
import { signRealisation } from "../formats/signature.ts";
import type { StorePath } from "../formats/store-path.ts";
import { ownSecretKeys } from "../store/keys.ts";
import type { Recipe, Recipes } from "./recipes.ts";

/**
 * Records, and signs, which valid paths a derivation's outputs turned out to be, and returns the records.
 * As in Nix, every derivation but an impure one gets them once `ca-derivations` is on.
 */
export async function recordRealisations(
  context: Context,
  recipes: Recipes,
  recipe: Recipe,
  outputs: ReadonlyMap<string, StorePath>,
): Promise<Realisation[]> {
  const { store } = recipes;
  if (recipe.kind === "impure" || !context.settings.hasFeature("ca-derivations")) return [];
  // A store that may be only for reading is not written to just to repeat what the derivation says.
  if (recipe.hasStaticPaths && store.local?.readOnly !== false) return [];
  const realisations: Realisation[] = [];
  for (const [name, outPath] of outputs) {
    const id = await recipes.outputId(recipe, name);
    let realisation = await store.queryRealisation(id);
    if (realisation?.outPath !== outPath) {
      realisation = signRealisation({ id, outPath, signatures: [] }, ownSecretKeys(context));
      await store.addRealisation(realisation, { checkSignatures: false });
    }
    realisations.push(realisation);
  }
  return realisations;
}
