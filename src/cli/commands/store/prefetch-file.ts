import { displayUrl } from "../../../base/http/errors.ts";
import { prefetch } from "../../../fetch/prefetch.ts";
import { parseHash, parseHashAlgorithm, printHash } from "../../../formats/hash.ts";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";
import { JsonFlags } from "../../flags/json.ts";
import { PrefetchFlags } from "../../flags/prefetch.ts";

export class PrefetchFileCommand extends Command {
  static override usage = Command.Usage({
    description: "download a file into the Nix store",
    details: "Prints the hash that `fetchurl` needs for the file, and saves it from being downloaded again.",
    examples: [
      ["Find the hash of a file", "nix store prefetch-file https://example.org/hello-2.12.tar.gz"],
      [
        "Find the hash of what is in it",
        "nix store prefetch-file --unpack --json https://example.org/hello-2.12.tar.gz",
      ],
    ],
  });

  url = Option.Positional({ name: "url" });
  algorithm = Option.Parsed("--hash-type", parseHashAlgorithm, {
    description: "The hash algorithm; by default sha256.",
    label: "hash-algo",
  });
  expected = Option.String("--expected-hash", {
    description: "Fail on any other hash, and download nothing if the store has it.",
    label: "hash",
  });
  how = Option.Group(PrefetchFlags);
  json = Option.Group(JsonFlags);

  async run(session: Session): Promise<void> {
    const { url, algorithm } = this;
    const expected =
      this.expected === undefined
        ? undefined
        : parseHash(this.expected, algorithm ?? (/[:-]/.test(this.expected) ? undefined : "sha256"));
    const { path: storePath, hash: found } = await prefetch(session, await session.store(), {
      ...this.how,
      url,
      algorithm,
      expected,
    });
    const hash = printHash(found, "sri");
    if (this.json.enabled) this.print(this.json.format({ hash, storePath }));
    else session.events.say("notice", `Downloaded '${displayUrl(url)}' to '${storePath}' (hash '${hash}').`);
  }
}
