import { displayUrl } from "../../../base/http/errors.ts";
import { NIX_VERSION } from "../../../base/package.ts";
import type { Session } from "../../../installables/session.ts";
import { resolveStoreUrl } from "../../../store/open.ts";
import { printStoreUrl } from "../../../store/url.ts";
import { Command, Option } from "../../command.ts";
import { JsonFlags } from "../../flags/json.ts";

export class StoreInfoCommand extends Command {
  static override usage = Command.Usage({
    description: "check that a store can be reached",
    details:
      "Connects to the store, and shows its URL and, where it tells them, its Nix version and whether it trusts you.",
    examples: [
      ["See which store is the default", "nix store info"],
      ["Test a remote builder", "nix store info --store ssh-ng://example.org"],
    ],
  });

  json = Option.Group(JsonFlags);

  async run(session: Session): Promise<void> {
    const url = displayUrl(printStoreUrl(resolveStoreUrl(session)));
    const say = (line: string): void => void (this.json.enabled || session.events.say("notice", line));
    say(`Store URL: ${url}`);
    const store = await session.store();
    const { version, trusted } = store.local
      ? { version: NIX_VERSION, trusted: true }
      : ((await store.connection?.describe()) ?? {});
    if (version !== undefined) say(`Version: ${version}`);
    if (trusted !== undefined) say(`Trusted: ${Number(trusted)}`);
    if (this.json.enabled) this.print(this.json.format({ url, version, trusted }));
  }
}
