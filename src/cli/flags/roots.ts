import { resolve } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import { resultLinkName } from "../../installables/result-links.ts";
import type { Session } from "../../installables/session.ts";
import { capability } from "../../store/capabilities.ts";
import type { Store } from "../../store/store.ts";
import { Option } from "../option.ts";

interface Placement {
  /** Which result it is, from 0. */
  readonly index: number;
  readonly output?: string;
  readonly quiet: boolean;
}

/** `--add-root`, for the classic commands. */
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

  /** What to print for a result: its new root, or else its path. */
  async addRoot(
    { cwd, events }: Session,
    store: Store,
    path: StorePath,
    { index, output, quiet }: Placement,
  ): Promise<string> {
    if (this.link === undefined) {
      if (store.roots && !quiet)
        events.warnOnce("you did not specify '--add-root'; the result might be removed by the garbage collector");
      return path;
    }
    const link = resolve(cwd, resultLinkName(this.link, index > 0 ? index + 1 : undefined, output));
    await capability(store, "roots").addRoot(path, link);
    return link;
  }
}
