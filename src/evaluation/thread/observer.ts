import { createHash } from "node:crypto";
import type { Bytes } from "../../base/bytes.ts";
import { type SourceTree, stampOf } from "../../base/source-tree.ts";
import type { TreeSpec } from "../../fetch/tree.ts";
import {
  type Aspect,
  FINGERPRINT,
  fingerprint,
  type Observation,
  seenExecutable,
  seenListing,
  seenType,
} from "../cache/observation.ts";
import type { Channel } from "./channel.ts";

/** Sent along the way, so that the main thread takes them in while evaluation goes on. */
const BATCH_SIZE = 512;

/** Notes what evaluation learns from outside, for the evaluation cache. */
export class Observer {
  readonly #channel: Channel;
  readonly #enabled: boolean;
  #fresh: Observation[] = [];
  #trees = 0;

  constructor(channel: Channel, enabled: boolean) {
    this.#channel = channel;
    this.#enabled = enabled;
  }

  note(observation: Observation): void {
    if (this.#enabled && this.#fresh.push(observation) >= BATCH_SIZE) this.send();
  }

  /** Hands over what has gathered. */
  send(): void {
    if (this.#fresh.length > 0) this.#channel.post({ type: "observed", observations: this.#fresh });
    this.#fresh = [];
  }

  /** A view of `source` that notes each read. `spec` says which tree it is, unless it is the disk. */
  watch(source: SourceTree, spec?: TreeSpec): SourceTree {
    if (!this.#enabled) return source;
    if (spec) this.note({ kind: "tree", spec });
    const tree = spec && this.#trees++;
    const noted = new Map<string, string>();
    const see = (aspect: Aspect, path: Bytes, seen: string, stamp?: string): void => {
      const key = aspect + path;
      if (noted.get(key) !== seen) this.note({ kind: "file", tree, path, aspect, seen, stamp });
      noted.set(key, seen);
    };
    // `tryEval` catches no failed read, but printing does, so a failure must not leave a result looking sound.
    const read = <T>(work: () => T): T => {
      try {
        return work();
      } catch (error) {
        this.note({ kind: "unrepeatable", what: "a file that could not be read" });
        throw error;
      }
    };
    // Taken before the read, so that a change in between shows as a different stamp.
    const stampBefore = (path: Bytes): string | undefined => {
      const status = source.stat(path);
      if (status?.type !== "regular") this.note({ kind: "unrepeatable", what: "a pipe or a device" });
      // The kernel's own files change without a trace in their status.
      return !spec && /^\/(proc|sys)\//.test(path) ? undefined : stampOf(status);
    };

    return {
      stat(path) {
        const status = read(() => source.stat(path));
        see("type", path, seenType(status));
        return status;
      },
      readDirectory(path) {
        const entries = read(() => source.readDirectory(path));
        see("listing", path, seenListing(entries));
        return entries;
      },
      readLink(path) {
        const target = read(() => source.readLink(path));
        see("link", path, target);
        return target;
      },
      readFile(path) {
        const stamp = stampBefore(path);
        const contents = read(() => source.readFile(path));
        see("contents", path, fingerprint(contents), stamp);
        return contents;
      },
      // Only copying reads in chunks, and only a copy keeps the executable bit.
      *readChunks(path) {
        const stamp = stampBefore(path);
        see("executable", path, seenExecutable(source.stat(path)));
        const hasher = createHash(FINGERPRINT.algorithm);
        try {
          for (const chunk of source.readChunks(path)) {
            hasher.update(chunk);
            yield chunk;
          }
        } finally {
          // A reader that knows the size stops without asking for the end.
          see("contents", path, hasher.digest(FINGERPRINT.encoding), stamp);
        }
      },
    };
  }
}
