import { resolve } from "node:path";
import { usageError } from "../base/errors.ts";
import type { Arguments, Cursor } from "../evaluation/cursor.ts";
import type { LockOptions } from "../flake/lock.ts";
import { parseFlakeRefWithFragment } from "../flake/reference.ts";
import { type OutputsSpec, opaque, parseDerivedPath, parseOutputsSpec } from "../formats/derived-path.ts";
import { storePathBehind } from "../store/follow-links.ts";
import { type FlakeSearch, flakeInstallable, type Installable, packageSearch } from "./installable.ts";
import type { Session } from "./session.ts";

export interface ParseOptions {
  /** The value of `--file` or `--expr`, of which the text then names an attribute. */
  readonly source?: Cursor | undefined;
  readonly args?: Arguments | undefined;
  /** What relative paths start from. */
  readonly baseDir?: string | undefined;
  readonly search?: FlakeSearch | undefined;
  readonly lockOptions?: LockOptions | undefined;
}

/** Evaluates and fetches nothing. */
export async function parseInstallable(
  session: Session,
  text: string,
  options: ParseOptions = {},
): Promise<Installable> {
  const { source, args = {}, baseDir = session.cwd } = options;
  const { name, outputs } = splitOutputs(text);
  if (source) return { kind: "expression", source, attributePath: name === "." ? "" : name, args, outputs };

  if (name.includes("/")) {
    const { storeDir } = await session.store();
    const path = storePathBehind(storeDir, resolve(baseDir, name));
    if (path)
      return {
        kind: "path",
        path: outputs ? parseDerivedPath(storeDir, path + text.slice(name.length)) : opaque(path),
      };
  }

  const { ref, fragment } = parseFlakeRefWithFragment(session, name, { base: baseDir });
  if (Object.keys(args).length > 0) throw usageError("'--arg' and '--argstr' are incompatible with flakes");
  const { search = packageSearch(session.settings.get("system")), lockOptions } = options;
  return flakeInstallable(ref, fragment, search, lockOptions, outputs);
}

function splitOutputs(text: string): { name: string; outputs?: OutputsSpec } {
  const caret = text.lastIndexOf("^");
  return caret < 0 ? { name: text } : { name: text.slice(0, caret), outputs: parseOutputsSpec(text.slice(caret + 1)) };
}
