import { settleAll } from "../../../base/concurrency.ts";
import { usageError } from "../../../base/errors.ts";
import { pathFingerprint } from "../../../formats/signature.ts";
import type { StorePath } from "../../../formats/store-path.ts";
import type { Installable } from "../../../installables/installable.ts";
import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { requirePathInfo } from "../../../store/queries.ts";
import type { Store } from "../../../store/store.ts";
import { Option } from "../../command.ts";
import { StorePathsCommand } from "../../installables-command.ts";

export class CopySigsCommand extends StorePathsCommand {
  static override usage = StorePathsCommand.Usage({
    description: "copy signatures from other stores",
    details: "Adds to each path the signatures that other stores have for the same contents and references.",
    examples: [["Sign a local build as the cache did", "nix store copy-sigs -r -s https://cache.nixos.org ./result"]],
  });

  substituters = Option.Array("-s,--substituter", {
    label: "store-url",
    description: "A store to copy signatures from.",
  });

  async run(session: Session, installables: Installable[]): Promise<void> {
    if (this.substituters.length === 0) throw usageError("you must specify at least one substituter using '-s'");
    const store = await session.store();
    const sources = await settleAll(this.substituters.map((url) => session.openStore(url)));
    const paths = await this.storePaths(session, installables);
    const counts = await settleAll(paths.map((path) => copySignatures(store, sources, path)));
    session.events.say("info", `imported ${counts.reduce((sum, count) => sum + count, 0)} signatures`);
  }
}

async function copySignatures(store: Store, sources: readonly Store[], path: StorePath): Promise<number> {
  const ours = await requirePathInfo(store, path);
  const theirs = await settleAll(sources.map((source) => source.queryPathInfo(path)));
  const offered = theirs.flatMap((info) =>
    info && pathFingerprint(info) === pathFingerprint(ours) ? info.signatures : [],
  );
  const added = [...new Set(offered)].filter((signature) => !ours.signatures.includes(signature));
  if (added.length > 0) await capability(store, "signatures").addSignatures(path, added);
  return added.length;
}
