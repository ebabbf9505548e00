import { posix } from "node:path";
import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import { memoize } from "../../base/concurrency.ts";
import { isFirnError } from "../../base/errors.ts";
import type { Level } from "../../base/events.ts";
import { tryParseStorePath } from "../../formats/store-path.ts";
import type { HostEnvironment, LookupEntry } from "../../language/host.ts";
import { isFetchable } from "../lookup-path.ts";
import type { ThreadSetup } from "../protocol.ts";
import type { Access } from "./access.ts";
import type { Files } from "./files.ts";
import type { Mounts } from "./mounts.ts";
import type { Observer } from "./observer.ts";
import type { Outbox } from "./outbox.ts";
import type { Places } from "./places.ts";
import type { StoreView } from "./store-view.ts";

interface Parts {
  readonly access: Access;
  readonly files: Files;
  readonly mounts: Mounts;
  readonly observer: Observer;
  readonly outbox: Outbox;
  readonly places: Places;
  readonly store: StoreView;
}

/** Variables, the clock and the lookup path, as evaluation sees them. */
export class Surroundings implements HostEnvironment {
  readonly #setup: ThreadSetup;
  readonly #parts: Parts;

  constructor(setup: ThreadSetup, parts: Parts) {
    this.#setup = setup;
    this.#parts = parts;
  }

  readonly getEnv = memoize((name: Bytes): Bytes | undefined => {
    const value = this.#parts.outbox.ask("getEnv", toText(name));
    return value === undefined ? undefined : toBytes(value);
  });

  homeDirectory(): Bytes {
    return toBytes(this.#setup.home);
  }

  currentTime(): number {
    this.#parts.observer.note({ kind: "unrepeatable", what: "the current time" });
    return Math.floor(Date.now() / 1000);
  }

  lookupPath(): readonly LookupEntry[] {
    return this.#setup.lookupPath.map((entry) => {
      const equals = entry.indexOf("=");
      return { prefix: toBytes(entry.slice(0, Math.max(equals, 0))), path: toBytes(entry.slice(equals + 1)) };
    });
  }

  readonly resolveLookupEntry = memoize((entry: Bytes): Bytes | undefined => {
    const text = toText(entry);
    if (!isFetchable(text)) {
      const path = this.#absolute(entry);
      if (this.#parts.files.fileType(path, "follow")) return path;
      return this.#ignore(text, "does not exist");
    }
    // An expression can make up entries of its own, which must not get past `allowed-uris`.
    if (!this.lookupPath().some(({ path }) => path === entry)) this.#parts.access.checkUri(text);
    try {
      return this.fetch(text);
    } catch (error) {
      if (text.startsWith("flake:") || !isFirnError(error) || error.kind === "interrupted") throw error;
      return this.#ignore(text, "cannot be downloaded");
    }
  });

  runProgram(program: Bytes, args: readonly Bytes[]): Bytes {
    this.#parts.observer.note({ kind: "unrepeatable", what: "the output of a program" });
    return this.#parts.outbox.askUnobserved("runProgram", [program, ...args].map(toText));
  }

  log(level: Level, text: string): void {
    this.#parts.outbox.log(level, text);
  }

  /** The root of a tarball's URL, a `channel:` or a `flake:`. */
  fetch(source: string): Bytes {
    return this.#parts.mounts.mount(this.#parts.outbox.ask("fetchSource", source));
  }

  /** Restricted evaluation may read what the lookup path names. */
  allowLookupPath(): void {
    const { access, places, store } = this.#parts;
    for (const entry of this.lookupPath()) {
      if (isFetchable(entry.path)) continue;
      const path = this.#absolute(entry.path);
      access.allow(path);
      const storePath = tryParseStorePath(store.storeDir, places.rootOf(path) ?? "");
      if (storePath) store.allowClosure(storePath);
    }
  }

  #absolute(path: Bytes): Bytes {
    if (path.startsWith("/")) return posix.resolve(path) as Bytes;
    return posix.resolve(toBytes(this.#parts.outbox.ask("workingDirectory", null)), path) as Bytes;
  }

  #ignore(entry: string, reason: string): undefined {
    this.log("warning", `Nix search path entry '${entry}' ${reason}, ignoring`);
    return undefined;
  }
}
