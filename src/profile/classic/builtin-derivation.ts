import { toBytes } from "../../base/bytes.ts";
import { successesOf } from "../../build/failure.ts";
import { NO_INPUT_HASHES } from "../../build/resolve.ts";
import type { Derivation } from "../../formats/derivation.ts";
import { withOutputPaths } from "../../formats/derivation-hash.ts";
import { built } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import { writeDerivation } from "../../store/derivations.ts";

export interface BuiltinRecipe {
  readonly name: string;
  readonly builder: "builtin:buildenv" | "builtin:unpack-channel";
  readonly source: StorePath;
  readonly attributes: Readonly<Record<string, string>>;
}

/** Runs one of the built-in builders, through the same derivation as Nix does, so that the paths are the same. */
export async function buildBuiltin(
  session: Session,
  { name, builder, source, attributes }: BuiltinRecipe,
): Promise<StorePath> {
  const store = await session.store();
  const env = { ...attributes, name, builder, system: "builtin", preferLocalBuild: "1", out: "" };
  const draft: Derivation = {
    name,
    system: toBytes(env.system),
    builder: toBytes(builder),
    args: [],
    env: new Map(Object.entries(env).map(([key, value]) => [key, toBytes(value)])),
    inputSrcs: [source],
    inputDrvs: new Map(),
    outputs: new Map([["out", { kind: "deferred" }]]),
  };
  const drvPath = await writeDerivation(store, withOutputPaths(store.storeDir, draft, NO_INPUT_HASHES));
  // With no plan announced: the user did not ask for this derivation.
  const results = await (await session.builder()).build([built(drvPath)], {
    mode: session.options.repair ? "repair" : "normal",
  });
  return successesOf(session.events, results, "classic")[0]!.outputs.get("out")!;
}
