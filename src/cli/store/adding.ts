import { basename, resolve } from "node:path";
import type { ContentScheme } from "../../formats/content-address.ts";
import { parseContentMethod } from "../../formats/content-address.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import { addTree, pathOfTree } from "../../store/add-tree.ts";
import { Command, Option } from "../command.ts";
import { treeOfArgument } from "./files.ts";
import { algorithmOption, checkScheme } from "./hashing.ts";

interface Addition extends ContentScheme {
  readonly name?: string | undefined;
  readonly dryRun?: boolean;
}

export async function addArgument(session: Session, path: string, addition: Addition): Promise<StorePath> {
  const { method, algorithm, name = basename(resolve(session.cwd, path)), dryRun } = addition;
  checkScheme(session, method, algorithm);
  const added = { name, method, algorithm, tree: treeOfArgument(session, path) };
  const store = await session.store();
  return dryRun ? pathOfTree(session, store.storeDir, added) : (await addTree(session, store, added)).path;
}

/** `nix store add`, and the older commands that differ only in their default mode. */
export abstract class AddingCommand extends Command {
  protected abstract readonly usualMethod: "nar" | "flat";

  name = Option.String("-n,--name", { description: "The store path's name. By default the file's.", label: "name" });
  method = Option.Parsed("--mode", parseContentMethod, {
    description: "How to hash it: `nar` for any tree, `flat` or `text` for a file's bytes, or `git`.",
    label: "method",
    complete: ["nar", "flat", "text", "git"],
  });
  algorithm = algorithmOption("--hash-algo", "The hash algorithm. By default `sha256`.");
  dryRun = Option.Boolean("--dry-run", { description: "Only print the path that it would get." });
  file = Option.Positional({ name: "path", complete: "file" });

  async run(session: Session): Promise<void> {
    const { name, method = this.usualMethod, algorithm = "sha256", dryRun } = this;
    this.print(await addArgument(session, this.file, { name, method, algorithm, dryRun }));
  }
}
