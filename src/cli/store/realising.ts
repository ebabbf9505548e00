import { resolve } from "node:path";
import { successesOf } from "../../build/failure.ts";
import { type DerivedPath, opaque } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import type { BuildMode, BuildSuccess } from "../../store/builder.ts";
import { capability } from "../../store/capabilities.ts";
import { Option } from "../command.ts";

export async function realise(
  session: Session,
  paths: readonly DerivedPath[],
  mode?: BuildMode,
): Promise<BuildSuccess[]> {
  return successesOf(session.events, await (await session.builder()).build(paths, { mode }));
}

/** Downloads or builds a damaged path again. */
export async function repairPath(session: Session, path: StorePath): Promise<void> {
  await realise(session, [opaque(path)], "repair");
}

export class RootFlags {
  link = Option.String("--add-root", {
    description: "Keep the results alive through this link, with `-2`, `-dev` and so on added for further ones.",
    label: "path",
    complete: "file",
  });
  indirect = Option.Boolean("--indirect", {
    description: "Every root is indirect, with or without this.",
    hidden: true,
  });

  /** What to print for each result's outputs: their new roots, or else their paths. */
  async addRoots(session: Session, results: readonly BuildSuccess[], quiet: boolean): Promise<string[]> {
    const store = await session.store();
    if (this.link === undefined && store.roots && !quiet && results.length > 0) {
      session.events.warnOnce("you did not specify '--add-root'; the result might be removed by the garbage collector");
    }
    const printed: string[] = [];
    for (const [index, { path, outputs }] of results.entries()) {
      const names: string[] = [];
      for (const [output, outPath] of path.kind === "opaque" ? [["out", path.path] as const] : outputs) {
        const suffix = (index > 0 ? `-${index + 1}` : "") + (output === "out" ? "" : `-${output}`);
        const link = this.link && resolve(session.cwd, this.link) + suffix;
        if (link) await capability(store, "roots").addRoot(outPath, link);
        names.push(link || outPath);
      }
      printed.push(...names.sort());
    }
    return printed;
  }
}
