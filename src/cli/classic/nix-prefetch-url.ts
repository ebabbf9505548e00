import { FirnError, usageError } from "../../base/errors.ts";
import { type Arguments, attribute, expressionCursor, fileCursor, select } from "../../evaluation/cursor.ts";
import { prefetch } from "../../fetch/prefetch.ts";
import { algorithmOf, parseHash, parseHashAlgorithm, printHash } from "../../formats/hash.ts";
import type { Session } from "../../installables/session.ts";
import type { FlagAmendments } from "../arguments/flag.ts";
import { ClassicCommand, Command, Option } from "../command.ts";
import { EvaluationFlags } from "../flags/evaluation.ts";
import { PrefetchFlags } from "../flags/prefetch.ts";

const MIRRORS = "import <nixpkgs/pkgs/build-support/fetchurl/mirrors.nix>";

export class NixPrefetchUrl extends ClassicCommand {
  static override usage = Command.Usage({
    description: "download a file into the store, and print its hash",
    details: `
      Given the hash as well, it fails on any other, and downloads nothing if the store has the file.
      A \`mirror://\` URL is looked up in \`<nixpkgs>\`.
    `,
    examples: [
      ["Find the hash of a file", "nix-prefetch-url https://example.org/hello-2.12.tar.gz"],
      ["Find the hash of what a package's source would download", "nix-prefetch-url '<nixpkgs>' -A hello.src"],
    ],
  });

  url = Option.Optional({ name: "url" });
  expected = Option.Optional({ name: "hash" });
  algorithm = Option.Parsed("--type", parseHashAlgorithm, {
    description: "The hash algorithm; by default sha256.",
    label: "hashAlgo",
  });
  printPath = Option.Boolean("--print-path", { description: "Print the store path after the hash." });
  attribute = Option.String("-A,--attr", {
    description: "Take the URL from this `fetchurl` call, in the file that is named.",
    label: "attrPath",
  });
  how = Option.Group(PrefetchFlags);
  evaluation = Option.Group(EvaluationFlags, "Evaluation options");

  override get amendments(): FlagAmendments {
    return { "--arg,--argstr,--arg-from-file,--arg-from-stdin": { needs: ["--attr"] } };
  }

  async run(session: Session): Promise<void> {
    const { url, unpack } = await this.#source(session, await this.evaluation.apply(this.invocation));
    const { algorithm = "sha256" } = this;
    const expected = this.expected === undefined ? undefined : parseHash(this.expected, algorithm);
    const request = { ...this.how, url: await resolveMirror(session, url), unpack, algorithm, expected };
    const { path, hash } = await prefetch(session, await session.store(), request);
    const printPath = this.printPath || session.env.PRINT_PATH === "1";
    if (!printPath) session.events.say("info", `path is '${path}'`);
    this.print(printHash(hash, algorithmOf(hash) === "md5" ? "base16" : "nix32"));
    if (printPath) this.print(path);
  }

  async #source({ evaluator, events, cwd }: Session, args: Arguments): Promise<{ url: string; unpack: boolean }> {
    if (this.attribute === undefined) {
      if (this.url === undefined) throw usageError("you must specify a URL");
      return { url: this.url, unpack: this.how.unpack };
    }
    const { url, hashMode } = await evaluator.ask(
      select(fileCursor(this.url ?? ".", cwd), this.attribute, args),
      "downloadOf",
      null,
    );
    if (hashMode === undefined) events.warn("this does not look like a fetchurl call");
    return { url, unpack: this.how.unpack || hashMode === "recursive" || hashMode === "nar" };
  }
}

async function resolveMirror({ evaluator, cwd }: Session, url: string): Promise<string> {
  if (!url.startsWith("mirror://")) return url;
  const [, name, path] = /^mirror:\/\/([^/]+)\/(.*)$/s.exec(url) ?? [];
  if (name === undefined) throw new FirnError(`invalid mirror URL '${url}'`);
  const { text } = await evaluator.ask(select(attribute(expressionCursor(MIRRORS, cwd), name), "0"), "text", null);
  return `${text.replace(/\/$/, "")}/${path}`;
}
