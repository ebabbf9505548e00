import { type Bytes, bufferOf, toBytes } from "../../../base/bytes.ts";
import { settleAll } from "../../../base/concurrency.ts";
import { FirnError, usageError } from "../../../base/errors.ts";
import { built, opaque } from "../../../formats/derived-path.ts";
import { printPrefixedHash } from "../../../formats/hash.ts";
import type { PathInfo } from "../../../formats/path-info.ts";
import { isDerivationPath, type StorePath } from "../../../formats/store-path.ts";
import type { Session } from "../../../installables/session.ts";
import { capability } from "../../../store/capabilities.ts";
import { closureOf, sortPathInfos } from "../../../store/closure.ts";
import { Derivations, readDerivation } from "../../../store/derivations.ts";
import { requirePathInfo } from "../../../store/queries.ts";
import type { Store } from "../../../store/store.ts";
import type { FlagAmendments } from "../../arguments/flag.ts";
import { Command, Option } from "../../command.ts";
import { RootFlags } from "../../flags/roots.ts";
import { describeRoots } from "../../store/collecting.ts";
import { drawDot, drawGraphMl, drawTree } from "../../store/graphs.ts";
import { PathsOperation } from "../../store/operation.ts";
import { realise, rootResults } from "../../store/realising.ts";

export class QueryOperation extends PathsOperation {
  static override usage = Command.Usage({
    description: "print what the store knows about paths",
    details:
      "One flag chooses the question; the default is `--outputs`. Lists of paths come with each after its " +
      "references.",
    examples: [
      ["List everything that a result needs", "nix-store --query --requisites ./result"],
      ["Find what keeps a path alive", "nix-store --query --roots /nix/store/…-hello-2.12"],
      ["Draw the build-time dependencies", "nix-store --query --tree $(nix-store --query --deriver ./result)"],
    ],
  });

  queries = Option.Sequence<Query>({
    "--outputs": { value: "outputs", description: "The outputs of each derivation." },
    "-R,--requisites": { value: "requisites", description: "The paths and all that they need." },
    "--references": { value: "references", description: "What the paths refer to directly." },
    "--referrers,--referers": { value: "referrers", description: "What refers to the paths directly." },
    "--referrers-closure,--referers-closure": {
      value: "referrers-closure",
      description: "The paths and all that needs them.",
    },
    "-d,--deriver": { value: "deriver", description: "The derivation that built each path, or `unknown-deriver`." },
    "--valid-derivers": {
      value: "valid-derivers",
      description: "The valid derivations that have the paths as outputs.",
    },
    "-b,--binding": {
      labels: ["name"],
      read: (binding) => ({ binding }),
      description: "A variable of each path's derivation.",
    },
    "--hash": { value: "hash", description: "The hash of each path's archive." },
    "--size": { value: "size", description: "The size of each path's archive." },
    "--tree": { value: "tree", description: "The references, as a tree." },
    "--graph": { value: "graph", description: "The references, for Graphviz." },
    "--graphml": { value: "graphml", description: "The references, as GraphML." },
    "--resolve": { value: "resolve", description: "The store path that each argument leads to." },
    "--roots": { value: "roots", description: "The roots that keep the paths alive." },
  });
  useOutput = Option.Boolean("-u,--use-output", { description: "Ask about a derivation's outputs in its place." });
  forceRealise = Option.Boolean("-f,--force-realise,--force-realize", {
    description: "Build or download the paths first.",
  });
  includeOutputs = Option.Boolean("--include-outputs", {
    description: "With `--requisites`: also the valid outputs of derivations.",
    needs: ["--requisites"],
  });
  roots = Option.Group(RootFlags);

  override get amendments(): FlagAmendments {
    return { "--add-root": { needs: ["--force-realise"] } };
  }

  protected async operate(session: Session, store: Store, given: StorePath[]): Promise<void> {
    const [query = "outputs"] = this.queries;
    if (this.queries.some((other) => other !== query)) throw usageError("only one kind of query may be given");
    if (this.forceRealise) {
      const results = await realise(
        session,
        given.map((path) => (isDerivationPath(path) ? built(path) : opaque(path))),
      );
      await rootResults(session, this.roots, results, this.noGcWarning);
    }
    const paths = this.useOutput || query === "outputs" ? await outputsOf(store, given) : given;
    if (typeof query === "object") {
      for (const path of paths) this.write(bufferOf(`${await bindingOf(store, path, query.binding)}\n` as Bytes));
    } else for (const line of await this.#answer(session, store, query, paths)) this.print(line);
  }

  async #answer({ settings }: Session, store: Store, query: Question, paths: StorePath[]): Promise<Iterable<string>> {
    const infosOf = (some: Iterable<StorePath>): Promise<PathInfo[]> =>
      settleAll([...some].map((path) => requirePathInfo(store, path)));
    const related = async (find: (path: StorePath) => Promise<readonly StorePath[]>): Promise<StorePath[]> => {
      const found = new Set((await settleAll(paths.map(find))).flat());
      return sortPathInfos(await infosOf(found)).map(({ path }) => path);
    };
    switch (query) {
      case "outputs":
      case "resolve":
        return paths;
      case "requisites":
        return (await closureOf(store, paths, { includeOutputs: this.includeOutputs })).keys();
      case "referrers-closure":
        return (await closureOf(store, paths, { referrers: true })).keys();
      case "references":
        return related(async (path) => (await requirePathInfo(store, path)).references);
      case "referrers":
        return related((path) => capability(store, "index").queryReferrers(path));
      case "valid-derivers":
        return related((path) => capability(store, "index").queryDerivers(path));
      case "deriver":
        return (await infosOf(paths)).map(({ deriver }) => deriver ?? "unknown-deriver");
      case "hash":
        return (await infosOf(paths)).map(({ narHash }) => printPrefixedHash(narHash, "nix32"));
      case "size":
        return (await infosOf(paths)).map(({ narSize }) => String(narSize));
      case "tree":
        return drawTree(await closureOf(store, paths), paths);
      case "graph":
        return drawDot(await closureOf(store, paths));
      case "graphml":
        return drawGraphMl(await closureOf(store, paths));
      case "roots": {
        const keep = {
          includeOutputs: settings.get("keep-outputs"),
          includeDerivers: settings.get("keep-derivations"),
        };
        const users: ReadonlyMap<string, PathInfo> = await closureOf(store, paths, { referrers: true, ...keep });
        return describeRoots(store, (path) => users.has(path));
      }
    }
  }
}

type Query = Question | { readonly binding: string };

type Question =
  | "outputs"
  | "requisites"
  | "references"
  | "referrers"
  | "referrers-closure"
  | "deriver"
  | "valid-derivers"
  | "hash"
  | "size"
  | "tree"
  | "graph"
  | "graphml"
  | "resolve"
  | "roots";

/** Replaces each derivation by its outputs. */
async function outputsOf(store: Store, paths: readonly StorePath[]): Promise<StorePath[]> {
  const derivations = new Derivations(store);
  const replace = async (path: StorePath): Promise<StorePath[]> => {
    const outputs = isDerivationPath(path) ? [...(await derivations.outputPaths(path)).values()] : [path];
    if (outputs.every((output) => output !== undefined)) return outputs.sort();
    throw usageError(
      "Cannot use output path of floating content-addressing derivation until we know what it is (e.g. by building it)",
      { hint: `'--force-realise' builds '${path}'.` },
    );
  };
  return (await settleAll(paths.map(replace))).flat();
}

async function bindingOf(store: Store, path: StorePath, name: string): Promise<Bytes> {
  const drvPath = isDerivationPath(path) ? path : (await requirePathInfo(store, path)).deriver;
  if (!drvPath) throw new FirnError(`deriver of path '${path}' is not known`);
  const value = (await readDerivation(store, drvPath)).env.get(toBytes(name));
  if (value === undefined) throw new FirnError(`derivation '${drvPath}' has no environment binding named '${name}'`);
  return value;
}
