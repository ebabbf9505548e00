import { usageError } from "../../base/errors.ts";
import { percentEncode } from "../../formats/percent-encoding.ts";
import type { Session } from "../../installables/session.ts";
import { closureOf } from "../../store/closure.ts";
import { copyPaths } from "../../store/copy.ts";
import { storePathOfArgument } from "../../store/path-argument.ts";
import { ClassicCommand, Option } from "../command.ts";

export class NixCopyClosureCommand extends ClassicCommand {
  static override usage = ClassicCommand.Usage({
    description: "copy paths with their dependencies to or from another machine",
    details: `
      Runs \`nix-store --serve\` on the other machine through \`ssh\`, and sends only what is missing. Signatures are not
      checked. \`NIX_SSHOPTS\` holds further options for \`ssh\`.`,
    examples: [
      ["Send a build result to a server", "nix-copy-closure --to alice@example.org ./result"],
      [
        "Fetch a path over a compressed connection",
        "nix-copy-closure --from --gzip example.org:2222 /nix/store/…-hello",
      ],
    ],
  });

  direction = Option.Last({
    "--to": { value: "to", description: "Copy to the other machine. This is the default." },
    "--from": { value: "from", description: "Copy from it." },
  });
  compress = Option.Boolean("--gzip", { description: "Have `ssh` compress the connection." });
  compressOtherwise = Option.Boolean("--bzip2,--xz", {
    description: "The same as `--gzip`.",
    deprecated: "use '--gzip'",
  });
  includeOutputs = Option.Boolean("--include-outputs", { description: "Copy the valid outputs of derivations too." });
  substitute = Option.Boolean("-s,--use-substitutes", { description: "Let the other machine download what it can." });
  dryRun = Option.Boolean("--dry-run", { description: "List what would be copied, and copy nothing." });
  showProgress = Option.Boolean("--show-progress", {
    description: "Show progress.",
    ignored: "a terminal always shows it",
  });
  host = Option.Optional({ name: "[user@]host[:port]" });
  given = Option.Rest({ name: "paths", complete: "file" });

  async run(session: Session): Promise<void> {
    if (!this.host) throw usageError("no host name specified");
    const compress = this.compress || this.compressOtherwise;
    const stores = [
      await session.store(),
      await session.openStore(`ssh://${percentEncode(this.host, "@:[]")}?compress=${compress}`),
    ] as const;
    const [from, to] = this.direction === "from" ? [stores[1], stores[0]] : stores;
    const named = this.given.map((path) => storePathOfArgument(from.storeDir, session.cwd, path));
    const closure = [...(await closureOf(from, named, { includeOutputs: this.includeOutputs })).keys()];
    if (!this.dryRun)
      return copyPaths(session, from, to, closure, { checkSignatures: false, substitute: this.substitute });
    const present = await to.queryValidPaths(closure);
    for (const path of closure) if (!present.has(path)) session.events.say("notice", `would copy '${path}'`);
  }
}
