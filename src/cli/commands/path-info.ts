import { settleAll } from "../../base/concurrency.ts";
import { usageError } from "../../base/errors.ts";
import { printSize } from "../../base/sizes.ts";
import { printContentAddress } from "../../formats/content-address.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { type PathInfoVersion, pathInfoToJson, pathToJson } from "../../formats/path-info-json.ts";
import type { Installable } from "../../installables/installable.ts";
import type { Session } from "../../installables/session.ts";
import { closureOf } from "../../store/closure.ts";
import { type ClosureSize, closureSizer } from "../../store/closure-sizes.ts";
import { requirePathInfo } from "../../store/queries.ts";
import { Command, Option } from "../command.ts";
import { JsonFlags } from "../flags/json.ts";
import { StorePathsCommand } from "../installables-command.ts";

export class PathInfoCommand extends StorePathsCommand {
  static override usage = Command.Usage({
    description: "show what the store knows about paths",
    details:
      "Prints each path, and whatever the flags ask for. Nothing is built or downloaded, so the paths must be " +
      "valid, except that JSON gives `null` for one that is not.",
    examples: [
      ["Find what makes a closure large", "nix path-info -rSh ./result"],
      [
        "Ask a cache about a package",
        "nix path-info --store https://cache.nixos.org --json --json-format 2 nixpkgs#hello",
      ],
    ],
  });

  size = Option.Boolean("-s,--size", { description: "Show the size of each path's archive." });
  closureSize = Option.Boolean("-S,--closure-size", {
    description: "Show the size of each path with all that it needs.",
  });
  humanReadable = Option.Boolean("-h,--human-readable", {
    description: "Show sizes in KiB, MiB and so on.",
    needs: ["--size", "--closure-size"],
    mootWith: ["--json"],
  });
  signatures = Option.Boolean("--sigs", { description: "Show why each path is trusted." });
  json = Option.Group(JsonFlags);
  jsonVersion = Option.Parsed("--json-format", parseVersion, {
    description: "1 has whole paths; 2 has base names, and is nested under `info`.",
    label: "version",
    complete: ["1", "2"],
    needs: ["--json"],
  });

  async run(session: Session, installables: Installable[]): Promise<void> {
    const store = await session.store();
    const paths = await this.storePaths(session, installables);
    const infos = await settleAll(
      paths.map((path) => (this.json.enabled ? store.queryPathInfo(path) : requirePathInfo(store, path))),
    );
    const valid = infos.filter((info) => info !== undefined);
    const sizeOf = this.closureSize
      ? closureSizer(
          await closureOf(
            store,
            valid.map(({ path }) => path),
          ),
        )
      : undefined;

    if (!this.json.enabled) {
      const width = paths.reduce((widest, path) => Math.max(widest, path.length), 0);
      for (const info of valid) this.print(this.#line(info, width, sizeOf?.(info.path)));
      return;
    }
    if (!this.jsonVersion) {
      session.events.warn(
        "'--json' without '--json-format' is deprecated; please specify '--json-format 1' or '--json-format 2'",
      );
    }
    const { storeDir } = store;
    const version = this.jsonVersion ?? 1;
    const describe = (info: PathInfo): object => {
      const total = sizeOf?.(info.path);
      return {
        ...pathInfoToJson(storeDir, info, version),
        closureSize: total?.narSize,
        closureDownloadSize: info.download && total?.downloadSize,
      };
    };
    const info = Object.fromEntries(
      infos.map((each, at) => [pathToJson(paths[at]!, version), each ? describe(each) : null]),
    );
    this.print(this.json.format(version === 1 ? info : { version, storeDir, info }));
  }

  #line({ path, narSize, ultimate, ca, signatures }: PathInfo, width: number, total: ClosureSize | undefined): string {
    const column = (bytes: number): string =>
      this.humanReadable ? printSize(bytes).padStart(10) : String(bytes).padStart(11);
    const trust = [...(ultimate ? ["ultimate"] : []), ...(ca ? [`ca:${printContentAddress(ca)}`] : []), ...signatures];
    const columns = [
      ...(this.size ? [column(narSize)] : []),
      ...(total ? [column(total.narSize)] : []),
      ...(this.signatures ? [trust.join(" ")] : []),
    ];
    return columns.length > 0 ? [path.padEnd(width), ...columns].join("\t") : path;
  }
}

function parseVersion(text: string): PathInfoVersion {
  if (text === "1" || text === "2") return Number(text) as PathInfoVersion;
  throw usageError(`unsupported path info JSON format version ${text}; supported versions are 1 and 2`);
}
