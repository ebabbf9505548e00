import { usageError } from "../../../base/errors.ts";
import { pathFingerprint, signFingerprint } from "../../../formats/signature.ts";
import type { Installable } from "../../../installables/installable.ts";
import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { readSecretKey } from "../../../store/keys.ts";
import { requirePathInfo } from "../../../store/queries.ts";
import { Command, Option } from "../../command.ts";
import { StorePathsCommand } from "../../installables-command.ts";

export class SignCommand extends StorePathsCommand {
  static override usage = Command.Usage({
    description: "sign store paths",
    details:
      "Adds a signature to each path in the store, which may be a binary cache. `nix key generate-secret` makes " +
      "a key.",
    examples: [["Sign a result and all that it needs", "nix store sign -r --key-file secret.key ./result"]],
  });

  keyFile = Option.String("-k,--key-file", {
    description: "The secret key. Required.",
    label: "file",
    complete: "file",
  });

  async run(session: Session, installables: Installable[]): Promise<void> {
    if (this.keyFile === undefined) throw usageError("required argument '--key-file' is missing");
    const key = readSecretKey(session, this.keyFile);
    const store = await session.store();
    let added = 0;
    for (const path of await this.storePaths(session, installables)) {
      const info = await requirePathInfo(store, path);
      const signature = signFingerprint(pathFingerprint(info), key);
      if (info.signatures.includes(signature)) continue;
      await capability(store, "signatures").addSignatures(path, [signature]);
      added++;
    }
    session.events.say("info", `added ${added} signatures`);
  }
}
