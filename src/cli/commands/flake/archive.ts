import { settleAll } from "../../../base/concurrency.ts";
import { nameOfInput, narHashOf, relativePathOf } from "../../../fetch/input.ts";
import { type LockNode, sortedInputs } from "../../../flake/lock-graph.ts";
import type { StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import { copyPaths } from "../../../store/copy.ts";
import { Command, Option } from "../../command.ts";
import { JsonFlags } from "../../flags/json.ts";
import { FlakeCommand } from "../../flakes/flake-command.ts";

export class FlakeArchiveCommand extends FlakeCommand {
  static override usage = Command.Usage({
    description: "copy a flake and all its inputs to a store",
    details:
      "Fetches the source of a flake and of every input into the store, and copies them on to `--to` if that is given.",
    examples: [
      ["Fetch everything needed to evaluate the flake here offline", "nix flake archive"],
      ["Send it all to another machine", "nix flake archive --to ssh://builder"],
      ["Only list the store paths", "nix flake archive --json --dry-run"],
    ],
  });

  to = Option.String("--to", { description: "The store to copy to.", label: "store-uri" });
  dryRun = Option.Boolean("--dry-run", { description: "Fetch and copy nothing that locking does not need." });
  noCheckSignatures = Option.Boolean("--no-check-sigs", {
    description: "Do not ask the other store to check signatures.",
    needs: ["--to"],
  });
  json = Option.Group(JsonFlags);

  async run(session: Session): Promise<void> {
    const { fetcher } = session;
    const { fetched, lockFile } = await this.lock();
    const path = await (this.dryRun ? fetcher.storePath(fetched) : fetcher.copyToStore(fetched));
    const paths = new Set([path]);

    const pathOf = async ({ lock }: LockNode): Promise<StorePath | undefined> => {
      const { input } = lock!.locked;
      if (relativePathOf(input) !== undefined) return undefined;
      const hash = this.dryRun && narHashOf(input);
      const source = await (hash
        ? fetcher.storePathOf(nameOfInput(input), hash)
        : fetcher.copyToStore(await fetcher.fetch(input)));
      paths.add(source);
      return source;
    };
    const inputsOf = async (node: LockNode): Promise<object> => {
      const entries = sortedInputs(node.inputs).map(async ([name, edge]) =>
        "follows" in edge ? [] : [[name, { path: await pathOf(edge), inputs: await inputsOf(edge) }]],
      );
      return Object.fromEntries((await settleAll(entries)).flat());
    };

    const inputs = await inputsOf(lockFile);
    if (this.json.enabled) this.print(this.json.format({ path, inputs }));
    if (this.dryRun || this.to === undefined) return;
    const options = { checkSignatures: !this.noCheckSignatures };
    await copyPaths(session, await session.evalStore(), await session.openStore(this.to), [...paths], options);
  }
}
