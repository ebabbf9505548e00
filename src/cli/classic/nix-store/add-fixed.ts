import { usageError } from "../../../base/errors.ts";
import { parseHashAlgorithm } from "../../../formats/hash.ts";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";
import { addArgument } from "../../store/adding.ts";
import { AddingOperation } from "../../store/operation.ts";

export class AddFixedOperation extends AddingOperation {
  static override usage = Command.Usage({
    description: "copy files to the store as a fixed-output derivation would",
    details: "The first argument is the hash algorithm. Use this to supply a source that cannot be downloaded.",
    examples: [["Supply a download", "nix-store --add-fixed sha256 hello-2.12.tar.gz"]],
  });

  recursive = Option.Boolean("--recursive", {
    description: "Hash each path's archive, so that it may be a directory.",
  });

  async run(session: Session): Promise<void> {
    const [algorithm, ...files] = await this.words();
    if (algorithm === undefined) throw usageError("first argument must be hash algorithm");
    const scheme = { method: this.recursive ? "nar" : "flat", algorithm: parseHashAlgorithm(algorithm) } as const;
    for (const file of files) this.print(await addArgument(session, file, { ...scheme, dryRun: this.dryRun }));
  }
}
