import { hashTree } from "../../../formats/nar/dump.ts";
import type { PathInfo } from "../../../formats/path-info.ts";
import { parseRegistrations } from "../../../formats/registration.ts";
import type { Session } from "../../../installables/session.ts";
import { treeAt } from "../../../store/add-tree.ts";
import { capability, realPathOf } from "../../../store/capabilities.ts";
import { canonicalise } from "../../../store/local/canonicalise.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";

export class RegisterValidityOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "register paths that were put in the store by hand",
    details:
      "Standard input has, for each path, a line with the path, one with its deriver or nothing, one with its " +
      "number of references, and one for each of those. The files' permissions and times are made canonical.",
    examples: [
      ["Register a path with no references", "printf '%s\\n\\n0\\n' /nix/store/…-data | nix-store --register-validity"],
    ],
  });

  reregister = Option.Boolean("--reregister", { description: "Also update paths that are valid." });
  hashGiven = Option.Boolean("--hash-given", {
    description: "Each path is followed by its hash and size, as in `--dump-db`.",
  });

  async run(session: Session): Promise<void> {
    const store = await session.store();
    const local = capability(store, "local");
    const listed = parseRegistrations(store.storeDir, await this.stdinText(), this.hashGiven);
    const paths = listed.map(({ path }) => path);
    await store.protect(paths);
    const skipped = await store.queryValidPaths(this.reregister ? [] : paths);
    const prepare = async (info: PathInfo): Promise<PathInfo> => {
      const place = realPathOf(store, info.path);
      await canonicalise(session, place);
      if (this.hashGiven) return info;
      const { hash, size } = hashTree(treeAt(session, place));
      return { ...info, narHash: hash, narSize: size };
    };
    const prepared: PathInfo[] = [];
    for (const info of listed) if (!skipped.has(info.path)) prepared.push(await prepare(info));
    await local.register(prepared);
  }
}
