import { resolve } from "node:path";
import type { StorePath } from "../../formats/store-path.ts";
import { build, builtPaths } from "../../installables/build.ts";
import type { Installable } from "../../installables/installable.ts";
import { resultLinkName } from "../../installables/result-links.ts";
import type { Session } from "../../installables/session.ts";
import { capability } from "../../store/capabilities.ts";
import { closureOf } from "../../store/closure.ts";
import { copyPaths, copyRealisations } from "../../store/copy.ts";
import type { Store } from "../../store/store.ts";
import { Option } from "../command.ts";
import { CopyFlags } from "../flags/copy.ts";
import { StorePathsCommand } from "../installables-command.ts";
import { recordInProfile } from "../profiles/record.ts";

/** A path that was asked for by name, with the place of its installable and the name of its output. */
type Root = readonly [path: StorePath, index: number, output: string];

export class CopyCommand extends StorePathsCommand {
  static override usage = StorePathsCommand.Usage({
    description: "copy paths and their dependencies between stores",
    details: `
      Builds the installables in the source store if need be, and copies whatever the destination lacks, in parallel
      and streamed. A store accepts a path only if it is content-addressed or signed by a key in
      \`trusted-public-keys\`, unless \`--no-check-sigs\` is given. A binary cache accepts any, and signs it with its
      \`secret-key\`.`,
    examples: [
      ["Publish a package in a signed cache", "nix copy --to 'file:///srv/cache?secret-key=key.sec' .#app"],
      ["Send it to a server, which downloads what it can itself", "nix copy -s --to ssh-ng://example.org .#app"],
      ["Fetch a path and link to it", "nix copy --from https://cache.example.org -o result /nix/store/…-app"],
    ],
  });

  stores = Option.Group(CopyFlags);
  noCheckSigs = Option.Boolean("--no-check-sigs", { description: "Do not require signatures by trusted keys." });
  substitute = Option.Boolean("-s,--substitute-on-destination", {
    description: "Let a remote destination download what it can.",
  });
  outLink = Option.String("-o,--out-link", {
    label: "path",
    complete: "file",
    description: "Link to the named paths in the destination.",
  });
  profile = Option.String("--profile", {
    label: "path",
    complete: "file",
    description: "Make the one named path this profile's new generation.",
  });

  protected override prepare(session: Session): Promise<void> {
    this.stores.apply(session, this.evaluation);
    return super.prepare(session);
  }

  async run(session: Session, installables: Installable[]): Promise<void> {
    const to = await session.openStore(this.stores.destination);
    const from = await session.store();
    if (this.outLink !== undefined || this.profile !== undefined) capability(to, "roots");

    const built = this.all || this.derivation ? undefined : await build(session, installables);
    const named = built ? builtPaths(built) : await this.storePaths(session, installables);
    const paths = this.recursive === false ? named : [...(await closureOf(from, named)).keys()];
    const options = { checkSignatures: !this.noCheckSigs, substitute: this.substitute };
    await copyPaths(session, from, to, paths, options);
    await copyRealisations(session, to, built?.flatMap(({ result }) => result.realisations ?? []) ?? [], options);

    const roots = built?.flatMap(({ result: { path, outputs } }, index): Root[] =>
      path.kind === "opaque"
        ? [[path.path, index, "out"]]
        : [...outputs].map(([name, output]) => [output, index, name]),
    );
    await this.#keep(session, to, roots ?? named.map((path, index) => [path, index, "out"]));
  }

  async #keep(session: Session, store: Store, roots: readonly Root[]): Promise<void> {
    if (this.profile !== undefined)
      await recordInProfile(
        session,
        store,
        this.profile,
        roots.map(([path]) => path),
      );
    if (this.outLink === undefined) return;
    for (const [path, index, output] of roots) {
      await capability(store, "roots").addRoot(path, resolve(session.cwd, resultLinkName(this.outLink, index, output)));
    }
  }
}
