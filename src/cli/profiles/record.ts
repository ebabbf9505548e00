import { usageError } from "../../base/errors.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import type { Store } from "../../store/store.ts";

/** What `--profile` does with the results of a command. */
export async function recordInProfile(
  session: Session,
  store: Store,
  profile: string,
  paths: readonly StorePath[],
): Promise<void> {
  if (!paths[0] || paths.length > 1)
    throw usageError(
      `'--profile' requires that the arguments produce a single store path, but there are ${paths.length}`,
    );
  const { addGeneration } = await import("../../profile/generations.ts");
  await addGeneration(session, store, profile, paths[0]);
}
