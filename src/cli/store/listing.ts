import { type Bytes, bufferOf } from "../../base/bytes.ts";
import { FirnError, usageError } from "../../base/errors.ts";
import type { ByteStream } from "../../base/streams.ts";
import { findInListing, type Listing, listingToJson, NarLister } from "../../formats/nar/listing.ts";
import { parseNar } from "../../formats/nar/parse.ts";
import { Command, Option } from "../command.ts";
import { JsonFlags } from "../flags/json.ts";

/** `nix store ls` and `nix nar ls`. */
export abstract class ListingCommand extends Command {
  recursive = Option.Boolean("-R,--recursive", { description: "List subdirectories too." });
  long = Option.Boolean("-l,--long", { description: "Show each entry's type, size and target." });
  directory = Option.Boolean("-d,--directory", { description: "Show a directory itself, not its entries." });
  json = Option.Group(JsonFlags);

  protected async listArchive(nar: ByteStream, path: Bytes, shownAs: string): Promise<void> {
    const lister = new NarLister();
    await parseNar(nar, lister);
    const node = findInListing(lister.root, path);
    if (!node) throw noSuchPath(shownAs);
    this.list(node, path);
  }

  protected list(node: Listing, path: Bytes): void {
    if (this.json.enabled) {
      if (this.directory) throw usageError("'--directory' is useless with '--json'");
      this.print(this.json.format(listingToJson(node, this.recursive)));
    } else if (node.type !== "directory") this.#show(node, path.slice(path.lastIndexOf("/") + 1));
    else if (this.directory) this.#show(node, ".");
    else this.#showEntries(node, ".");
  }

  #show(node: Listing, name: string): void {
    const size = String(node.type === "regular" ? node.size : 0).padStart(20);
    const target = node.type === "symlink" ? ` -> ${node.target}` : "";
    this.write(bufferOf((this.long ? `${modeOf(node)} ${size} ${name}${target}\n` : `${name}\n`) as Bytes));
    if (this.recursive) this.#showEntries(node, name);
  }

  #showEntries(node: Listing, prefix: string): void {
    if (node.type === "directory") for (const [name, entry] of node.entries) this.#show(entry, `${prefix}/${name}`);
  }
}

export function noSuchPath(path: string): FirnError {
  return new FirnError(`path '${path}' does not exist`, { kind: "not-found" });
}

function modeOf(node: Listing): string {
  if (node.type === "regular") return node.executable ? "-r-xr-xr-x" : "-r--r--r--";
  return node.type === "symlink" ? "lrwxrwxrwx" : "dr-xr-xr-x";
}
