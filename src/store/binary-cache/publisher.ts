import { availableParallelism } from "node:os";
import type { Bytes } from "../../base/bytes.ts";
import { compress } from "../../base/compression/compression.ts";
import { type Compression, type CompressOptions, extensionOf } from "../../base/compression/methods.ts";
import { Limiter, settleAll } from "../../base/concurrency.ts";
import type { Context } from "../../base/context.ts";
import { Spool } from "../../base/spool.ts";
import { type ByteStream, tap } from "../../base/streams.ts";
import { printHash } from "../../formats/hash.ts";
import { Hasher } from "../../formats/hashing.ts";
import { findInListing, type Listing, listingToJson, NarLister } from "../../formats/nar/listing.ts";
import { NarParser } from "../../formats/nar/parse.ts";
import type { NarDownload, PathInfo } from "../../formats/path-info.ts";
import { hashPartOf } from "../../formats/store-path.ts";
import { checkedNar } from "../checked-nar.ts";
import type { CacheFiles } from "./cache-files.ts";

export interface PublishOptions extends CompressOptions {
  readonly compression: Compression;
  readonly listings: boolean;
  readonly debugInfo: boolean;
}

/** A huge archive gets half the memory of xz's default level, so that copying it stays well under 200 MB. */
const HUGE = 256 << 20;
const FRUGAL_XZ_LEVEL = 4;
const BUILD_IDS = "lib/debug/.build-id";

/** Writes all of a path's files but its narinfo, which makes it valid and so comes last. */
export class Publisher {
  readonly #context: Context;
  readonly #files: CacheFiles;
  readonly #options: PublishOptions;
  /** An xz encoder takes about 100 MB, and more of them than cores gain nothing. */
  readonly #compressors = new Limiter(availableParallelism());

  constructor(context: Context, files: CacheFiles, options: PublishOptions) {
    this.#context = context;
    this.#files = files;
    this.#options = options;
  }

  async publish(info: PathInfo, nar: ByteStream, replace: boolean): Promise<NarDownload> {
    const { compression, listings, debugInfo } = this.#options;
    const frugal = compression === "xz" && info.narSize >= HUGE;
    const level = this.#options.level ?? (frugal ? FRUGAL_XZ_LEVEL : undefined);
    const lister = listings || debugInfo ? new NarLister() : undefined;
    const parser = new NarParser(lister);
    const hasher = new Hasher("sha256");
    // The file is named after its hash, so it cannot be sent until it is complete.
    const spool = new Spool(this.#context.directories.temporary);
    try {
      await this.#compressors.run(() => {
        const checked = tap(checkedNar(info, nar), (chunk) => parser.write(chunk));
        const packed = compress(this.#context, compression, checked, { ...this.#options, level });
        return spool.fill(tap(packed, (chunk) => hasher.update(chunk)));
      });
      parser.end();
      const fileHash = hasher.finish();
      const url = `nar/${printHash(fileHash, "nix32")}.nar${extensionOf(compression)}`;
      if (replace || !(await this.#files.has(url))) await this.#files.write(url, spool, "application/x-nix-nar");
      if (lister && listings)
        await this.#writeJson(`${hashPartOf(info.path)}.ls`, { root: listingToJson(lister.root), version: 1 });
      if (lister && debugInfo) await this.#indexDebugInfo(lister.root, url);
      return { url, compression, fileHash, fileSize: spool.size };
    } finally {
      await spool.close();
    }
  }

  /** Lets a debugger find the archive that has the symbols for a build ID. */
  async #indexDebugInfo(root: Listing, url: string): Promise<void> {
    const entriesOf = (node?: Listing): [string, Listing][] => (node?.type === "directory" ? [...node.entries] : []);
    const members = entriesOf(findInListing(root, `/${BUILD_IDS}` as Bytes))
      .flatMap(([prefix, folder]) =>
        entriesOf(folder).flatMap(([rest, { type }]) => (type === "regular" ? `${prefix}/${rest}` : [])),
      )
      .filter((member) => /^[0-9a-f]{2}\/[0-9a-f]{38}\.debug$/.test(member));
    await settleAll(
      members.map(async (member) => {
        const name = `debuginfo/${member.replace("/", "")}`;
        if (!(await this.#files.has(name)))
          await this.#writeJson(name, { archive: `../${url}`, member: `${BUILD_IDS}/${member}` });
      }),
    );
  }

  #writeJson(name: string, value: object): Promise<void> {
    return this.#files.write(name, Buffer.from(JSON.stringify(value)), "application/json");
  }
}
