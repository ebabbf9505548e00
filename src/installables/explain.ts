import { resolve } from "node:path";
import type { DerivedPath } from "../formats/derived-path.ts";
import type { StorePath } from "../formats/store-path.ts";
import { diffDerivations } from "../store/diff/derivations.ts";
import type { Difference } from "../store/diff/difference.ts";
import { storePathBehind } from "../store/follow-links.ts";
import { expectedOutputs } from "./build.ts";
import { derivationBehind } from "./resolve.ts";
import { resultLinkName } from "./result-links.ts";
import type { Session } from "./session.ts";

/** Why building a derivation would not give what its result link points to. */
export type Explanation = { readonly drvPath: StorePath; readonly link: string } & (
  | { readonly kind: "no-link" | "unknown-deriver" | "unchanged" }
  | { readonly kind: "changed"; readonly differences: readonly Difference[] }
);

/** Compares each derivation with the one behind the link that building it would replace. */
export async function explainRebuild(
  session: Session,
  paths: readonly DerivedPath[],
  prefix: string,
): Promise<Explanation[]> {
  const store = await session.evalStore();
  const explanations: Explanation[] = [];
  for (const [index, path] of paths.entries()) {
    if (path.kind === "opaque") continue;
    const { drvPath } = path;
    const links = [...(await expectedOutputs(session, path))].map(([output, expected]) => {
      const link = resultLinkName(prefix, index, output);
      return { link, expected, target: storePathBehind(store.storeDir, resolve(session.cwd, link)) };
    });
    const { link = prefix, target, expected } = links.find((each) => each.target) ?? links[0] ?? {};
    const before =
      target && (target === expected ? drvPath : await derivationBehind(session, target).catch(() => undefined));
    if (!before) explanations.push({ drvPath, link, kind: target ? "unknown-deriver" : "no-link" });
    else if (before === drvPath) explanations.push({ drvPath, link, kind: "unchanged" });
    else
      explanations.push({ drvPath, link, kind: "changed", differences: await diffDerivations(store, before, drvPath) });
  }
  return explanations;
}
