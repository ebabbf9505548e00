import { posix } from "node:path";
import { type Bytes, toBytes } from "../base/bytes.ts";
import { FirnError } from "../base/errors.ts";
import { type Derivation, type DerivationOutput, outputPlaceholder, STRUCTURED_ATTRS } from "../formats/derivation.ts";
import { withOutputPaths } from "../formats/derivation-hash.ts";
import { built } from "../formats/derived-path.ts";
import { printExactJson } from "../formats/exact-json.ts";
import type { StorePath } from "../formats/store-path.ts";
import { structuredAttrsOf } from "../formats/structured-attrs.ts";
import { buildTargets } from "../installables/build.ts";
import type { Session } from "../installables/session.ts";
import { Derivations, writeDerivation } from "../store/derivations.ts";
import type { TextFile } from "../store/store.ts";

/** The record refers to every input, whatever the package itself may refer to. */
const REFERENCE_CHECKS = ["allowedReferences", "allowedRequisites", "disallowedReferences", "disallowedRequisites"];

/** Builds a variant of a derivation whose builder runs `script`, and gives the file that this writes. */
export async function recordEnvironment(
  session: Session,
  drvPath: StorePath,
  script: TextFile,
): Promise<{ path: StorePath; reusable: boolean }> {
  const store = await session.evalStore();
  const derivations = new Derivations(store);
  const original = await derivations.read(drvPath);
  if (posix.basename(original.builder) !== "bash") {
    throw new FirnError("'nix develop' only works on derivations that use 'bash' as their builder", {
      hint: `The builder of '${drvPath}' is '${original.builder}'.`,
    });
  }
  const names = [...original.outputs.keys()].sort((a, b) => Number(b === "out") - Number(a === "out"));
  const draft = recorder(original, script.path, names);
  const derivation = withOutputPaths(store.storeDir, draft, await derivations.inputHashes(draft));
  await store.addTexts([script]);
  const [target] = await buildTargets(session, [{ path: built(await writeDerivation(store, derivation)) }]);
  return { path: target!.result.outputs.get(names[0]!)!, reusable: original.outputs.get(names[0]!)?.kind !== "impure" };
}

function recorder(original: Derivation, script: StorePath, outputNames: readonly string[]): Derivation {
  const name = `${original.name}-env`;
  const env = new Map(original.env).set("name", name as Bytes);
  for (const check of REFERENCE_CHECKS) env.delete(check);
  const attrs = structuredAttrsOf(original);
  if (attrs) env.set(STRUCTURED_ATTRS, toBytes(printExactJson({ ...attrs, outputChecks: undefined })));
  const unpinned = (output: DerivationOutput): DerivationOutput =>
    output.kind === "fixed" || output.kind === "input-addressed" ? { kind: "deferred" } : output;
  return {
    ...original,
    name,
    env,
    args: [toBytes(script), ...outputNames.map(outputPlaceholder)],
    inputSrcs: [...original.inputSrcs, script],
    outputs: new Map([...original.outputs].map(([each, output]) => [each, unpinned(output)])),
  };
}
