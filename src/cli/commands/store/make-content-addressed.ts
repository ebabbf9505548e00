import { makeContentAddressed } from "../../../build/make-content-addressed.ts";
import type { Installable } from "../../../installables/installable.ts";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";
import { CopyFlags } from "../../flags/copy.ts";
import { JsonFlags } from "../../flags/json.ts";
import { StorePathsCommand } from "../../installables-command.ts";

export class MakeContentAddressedCommand extends StorePathsCommand {
  static override usage = Command.Usage({
    description: "copy paths under names that follow from their contents",
    details: `
      Copies the paths and all that they refer to, and rewrites every mention of an old path to the new one. A
      content-addressed path vouches for itself, so any store accepts it without a signature. A mention that is
      compressed or otherwise encoded is not found, and stays as it is.`,
    examples: [
      ["Make a package that needs no signature", "nix store make-content-addressed nixpkgs#hello"],
      ["Get the new path of a result", "nix store make-content-addressed --json ./result"],
    ],
  });

  stores = Option.Group(CopyFlags);
  json = Option.Group(JsonFlags);

  protected override prepare(session: Session): Promise<void> {
    this.stores.to ??= session.settings.get("store");
    this.stores.apply(session, this.evaluation);
    return super.prepare(session);
  }

  async run(session: Session, installables: Installable[]): Promise<void> {
    const paths = await this.storePaths(session, installables, { build: true });
    const to = await session.openStore(this.stores.destination);
    const renamed = await makeContentAddressed(session, await session.store(), to, paths);
    const rewrites = Object.fromEntries(paths.map((path) => [path, renamed.get(path)!]));
    if (this.json.enabled) this.print(this.json.format({ rewrites }));
    else for (const path of paths) session.events.say("notice", `rewrote '${path}' to '${rewrites[path]}'`);
  }
}
