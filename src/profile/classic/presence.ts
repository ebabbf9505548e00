import { settleAll } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import { Substituters } from "../../build/substituters.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import type { Catalogue, Offer } from "./offers.ts";

/** Asks only the substituters that welcome many questions at once. */
export async function substitutablePaths(context: Context, paths: readonly StorePath[]): Promise<Set<StorePath>> {
  const substituters = new Substituters(context);
  const found = new Set<StorePath>();
  try {
    for (const store of (await substituters.stores()).filter(({ wantMassQuery }) => wantMassQuery)) {
      const ask = async (path: StorePath): Promise<void> => {
        if (await substituters.ask(store, () => store.queryPathInfo(path))) found.add(path);
      };
      await settleAll(paths.filter((path) => !found.has(path)).map(ask));
    }
  } finally {
    await substituters.close();
  }
  return found;
}

/** Those that can be had without building. */
export async function onlyPrebuilt(session: Session, catalogue: Catalogue, offers: readonly Offer[]): Promise<Offer[]> {
  const known = await catalogue.learn(offers, { outputs: "paths", meta: ["priority"] });
  const paths = known.map(({ outPath }) => outPath!);
  const valid = await (await session.store()).queryValidPaths(paths);
  const substitutable = await substitutablePaths(
    session,
    paths.filter((path) => !valid.has(path)),
  );
  return known.filter(({ outPath }) => valid.has(outPath!) || substitutable.has(outPath!));
}
