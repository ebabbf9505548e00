import { createHash } from "node:crypto";
import { type Bytes, toText } from "../../base/bytes.ts";
import { memoize } from "../../base/concurrency.ts";
import { DiskTree, type FileStatus, type SourceTree, stampOf } from "../../base/source-tree.ts";
import { openTree } from "../../fetch/tree.ts";
import type { ServiceHost } from "../services/host.ts";
import { callService } from "../services/services.ts";
import {
  FINGERPRINT,
  type FileObservation,
  type Observation,
  type ServiceObservation,
  seenExecutable,
  seenListing,
  seenReply,
  seenType,
} from "./observation.ts";

interface OpenTree {
  readonly label: string;
  readonly tree: SourceTree;
  readonly stat: (path: Bytes) => FileStatus | undefined;
}

const ASPECTS = {
  type: "existence or type",
  executable: "executable bit",
  listing: "listing",
  link: "target",
  contents: "contents",
} as const;

/**
 * Checks whether what an earlier evaluation observed still holds. It goes in the order of that evaluation and stops
 * at the first change, so it reads and fetches only what evaluating again would.
 */
export class Checker {
  readonly observations: readonly Observation[];
  /** Whether a file was found unchanged under a new stamp, which is worth saving. */
  restamped = false;
  readonly #host: ServiceHost;
  readonly #disk = opened("", new DiskTree("/"));
  readonly #trees: OpenTree[] = [];
  #checked = 0;
  #change: string | undefined;

  constructor(host: ServiceHost, observations: readonly Observation[]) {
    this.#host = host;
    this.observations = observations;
  }

  /** What has changed among the first `count` observations, if anything has. */
  async findChange(count: number): Promise<string | undefined> {
    while (this.#checked < count && this.#change === undefined) {
      const at = this.#checked;
      const observation = this.observations[at] as Observation;
      const holds = observation.kind === "service" ? await this.#repeat(observation) : this.#holds(observation);
      // A service may have asked about these same observations meanwhile.
      if (holds) this.#checked = Math.max(this.#checked, at + 1);
      else this.#change = this.#describe(observation);
    }
    return this.#checked < count ? this.#change : undefined;
  }

  async #repeat({ service, params, seen }: ServiceObservation): Promise<boolean> {
    try {
      return seenReply(await callService(this.#host, service, params)) === seen;
    } catch {
      // Evaluating will meet the same error, and say where.
      this.#host.signal.throwIfAborted();
      return false;
    }
  }

  #holds(observation: Exclude<Observation, ServiceObservation>): boolean {
    try {
      if (observation.kind === "tree") this.#trees.push(opened(observation.spec.label, openTree(observation.spec)));
      return observation.kind === "file" ? this.#see(observation) === observation.seen : observation.kind === "tree";
    } catch {
      return false;
    }
  }

  #see(observation: FileObservation): string | undefined {
    const { tree, stat } = this.#treeOf(observation);
    const { aspect, path } = observation;
    if (aspect === "type") return seenType(stat(path));
    if (aspect === "executable") return seenExecutable(stat(path));
    if (aspect === "link") return tree.readLink(path);
    if (aspect === "listing") return seenListing(tree.readDirectory(path));

    const status = stat(path);
    if (status?.type !== "regular") return undefined;
    const stamp = stampOf(status);
    if (stamp !== undefined && stamp === observation.stamp) return observation.seen;
    const hasher = createHash(FINGERPRINT.algorithm);
    for (const chunk of tree.readChunks(path)) hasher.update(chunk);
    const seen = hasher.digest(FINGERPRINT.encoding);
    if (seen === observation.seen && stamp !== undefined) {
      observation.stamp = stamp;
      this.restamped = true;
    }
    return seen;
  }

  #treeOf({ tree }: FileObservation): OpenTree {
    return tree === undefined ? this.#disk : (this.#trees[tree] as OpenTree);
  }

  #describe(observation: Observation): string {
    switch (observation.kind) {
      case "file":
        return `the ${ASPECTS[observation.aspect]} of '${this.#treeOf(observation).label}${toText(observation.path)}' changed`;
      case "tree":
        return `'${observation.spec.label}' cannot be read`;
      case "unrepeatable":
        return `it depends on ${observation.what}`;
      case "service":
        return describeCall(observation);
    }
  }
}

function opened(label: string, tree: SourceTree): OpenTree {
  return { label, tree, stat: memoize((path) => tree.stat(path)) };
}

function describeCall({ service, params }: ServiceObservation): string {
  if (service === "getEnv") return `the environment variable '${params}' changed`;
  if (service === "locateStore") return "the store is in another place";
  if (service === "hashTree") return `something in '${(params as { label: string }).label}' changed`;
  return `the result of ${service} ${JSON.stringify(params)} changed`;
}
