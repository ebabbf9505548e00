import type { Context } from "../base/context.ts";
import { signRealisation } from "../formats/signature.ts";
import type { StorePath } from "../formats/store-path.ts";
import { ownSecretKeys } from "../store/keys.ts";
import type { Recipe, Recipes } from "./recipes.ts";

/** Records, and signs, which valid paths a derivation's outputs turned out to be. An impure one's are not kept. */
export async function recordRealisations(
  context: Context,
  recipes: Recipes,
  recipe: Recipe,
  outputs: ReadonlyMap<string, StorePath>,
): Promise<void> {
  const { store } = recipes;
  if (recipe.kind === "impure" || !context.settings.hasFeature("ca-derivations") || store.local?.readOnly) return;
  // A store that is only read from, such as a cache, is not written to just to repeat what the derivation says.
  if (recipe.hasStaticPaths && !store.local) return;
  for (const [name, outPath] of outputs) {
    const id = await recipes.outputId(recipe, name);
    if ((await store.queryRealisation(id))?.outPath === outPath) continue;
    const realisation = signRealisation({ id, outPath, signatures: [] }, ownSecretKeys(context));
    await store.addRealisation(realisation, { checkSignatures: false });
  }
}
