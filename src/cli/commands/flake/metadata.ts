import { isLocked } from "../../../fetch/input.ts";
import { fingerprintOf } from "../../../flake/fingerprint.ts";
import { printInputPath } from "../../../flake/input-path.ts";
import { lockFileJson } from "../../../flake/lock-file.ts";
import { type LockNode, sortedInputs } from "../../../flake/lock-graph.ts";
import { flakeRefAttributes, type LockedRef, printFlakeRef } from "../../../flake/reference.ts";
import type { Session } from "../../../installables/session.ts";
import { type Branch, drawBranches } from "../../../ui/branches.ts";
import { timeText } from "../../../ui/quantities.ts";
import { type Style, sanitise } from "../../../ui/style.ts";
import { Command, Option } from "../../command.ts";
import { JsonFlags } from "../../flags/json.ts";
import { FlakeCommand } from "../../flakes/flake-command.ts";

export class FlakeMetadataCommand extends FlakeCommand {
  static override usage = Command.Usage({
    description: "show flake metadata",
    details: `
      Prints where a flake comes from, its revision and store path, and the locked version of each input.
      With \`--json\`, the flake is also copied to the store, so that a script can read its \`path\`.
    `,
    examples: [
      ["Describe the flake in this folder", "nix flake metadata"],
      ["Find the revision that a name stands for", "nix flake metadata nixpkgs --json | jq -r .revision"],
    ],
  });

  json = Option.Group(JsonFlags);

  async run(session: Session): Promise<void> {
    const { original, resolved, description, lockFile, fetched } = await this.lock();
    const locked = { input: await session.fetcher.lock(fetched), dir: resolved.dir } as LockedRef;
    const { rev, dirtyRev, revCount, lastModified } = locked.input;
    const fingerprint = fingerprintOf(locked, lockFile);
    if (this.json.enabled) {
      const path = await session.fetcher.copyToStore(fetched);
      const urls = {
        originalUrl: printFlakeRef(original),
        resolvedUrl: printFlakeRef(resolved),
        url: printFlakeRef(locked),
      };
      const refs = {
        original: flakeRefAttributes(original),
        resolved: flakeRefAttributes(resolved),
        locked: flakeRefAttributes(locked),
      };
      const history = { revision: rev, dirtyRevision: dirtyRev, revCount, lastModified };
      this.print(
        this.json.format({
          ...urls,
          ...refs,
          ...history,
          description,
          path,
          fingerprint,
          locks: lockFileJson(lockFile),
        }),
      );
      return;
    }
    const { style } = this.invocation.display;
    const fields = {
      "Resolved URL": printFlakeRef(resolved),
      "Locked URL": isLocked(locked.input, session.settings) ? printFlakeRef(locked) : undefined,
      Description: description && sanitise(description, false),
      Path: await session.fetcher.storePath(fetched),
      Revision: rev ?? dirtyRev,
      Revisions: revCount,
      "Last modified": lastModified === undefined ? undefined : timeText(lastModified, "local"),
      Fingerprint: fingerprint,
    };
    for (const [name, value] of Object.entries(fields)) {
      if (value !== undefined) this.print(`${style.bold(`${name}:`)}${" ".repeat(14 - name.length)}${value}`);
    }
    if (lockFile.inputs.size > 0)
      this.print([style.bold("Inputs:"), ...drawBranches(inputsOf(lockFile, style))].join("\n"));
  }
}

function inputsOf(node: LockNode, style: Style, shown = new Set<LockNode>()): Branch[] {
  if (shown.has(node)) return [];
  shown.add(node);
  return sortedInputs(node.inputs).map(([name, edge]) => {
    if ("follows" in edge) return { text: `${style.bold(name)} follows input '${printInputPath(edge.follows)}'` };
    const { locked } = edge.lock;
    const date = locked.input.lastModified === undefined ? "" : ` (${timeText(locked.input.lastModified, "UTC")})`;
    return { text: `${style.bold(name)}: ${printFlakeRef(locked)}${date}`, branches: inputsOf(edge, style, shown) };
  });
}
