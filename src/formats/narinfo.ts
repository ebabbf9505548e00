import { formatError, messageOf } from "../base/errors.ts";
import { parseContentAddress, printContentAddress } from "./content-address.ts";
import { type Hash, parseHash, printPrefixedHash } from "./hash.ts";
import type { NarDownload, PathInfo } from "./path-info.ts";
import { baseNameOf, parseStorePath, type StorePath, storePathFromBaseName } from "./store-path.ts";

export type NarInfo = PathInfo & { readonly download: NarDownload };

/** Room for some 200,000 references. */
export const MAX_NARINFO_SIZE = 16 << 20;

/** Reads a binary cache's description of a path. `file` names it in errors. */
export function parseNarInfo(storeDir: string, text: string, file: string): NarInfo {
  try {
    const fields = parseFields(text);
    const optional = <T>(name: string, parse: (value: string) => T): T | undefined => {
      const [value, extra] = fields.get(name) ?? [];
      if (extra !== undefined && extra !== value) throw formatError(`extra ${name}`);
      return value ? parse(value) : undefined;
    };
    const required = <T>(name: string, parse: (value: string) => T): T => {
      const value = optional(name, parse);
      if (!value) throw formatError(`${name} missing`);
      return value;
    };
    const inStore = (baseName: string): StorePath => storePathFromBaseName(storeDir, baseName);
    return {
      path: required("StorePath", (value) => parseStorePath(storeDir, value)),
      narHash: required("NarHash", (value) => parseHash(value, "sha256")),
      narSize: required("NarSize", parseSize),
      references: optional("References", (value) => [...new Set(value.split(/ +/))].sort().map(inStore)) ?? [],
      deriver: optional("Deriver", (value) => (value === "unknown-deriver" ? undefined : inStore(value))),
      ultimate: false,
      signatures: [...new Set(fields.get("Sig"))].filter(Boolean).sort(),
      ca: optional("CA", parseContentAddress),
      download: {
        url: required("URL", String),
        compression: optional("Compression", String) ?? "bzip2",
        fileHash: optional("FileHash", parseHash),
        fileSize: optional("FileSize", parseSize),
      },
    };
  } catch (error) {
    throw formatError(`NAR info file '${file}' is corrupt: ${messageOf(error).slice(0, 400)}`);
  }
}

export function printNarInfo(info: NarInfo): string {
  const { url, compression, fileHash, fileSize } = info.download;
  const hash = (value: Hash): string => printPrefixedHash(value, "nix32");
  const fields = [
    ["StorePath", info.path],
    ["URL", url],
    ["Compression", compression],
    ["FileHash", fileHash && hash(fileHash)],
    ["FileSize", fileSize],
    ["NarHash", hash(info.narHash)],
    ["NarSize", info.narSize],
    ["References", info.references.map(baseNameOf).join(" ")],
    ["Deriver", info.deriver && baseNameOf(info.deriver)],
    ...info.signatures.map((signature) => ["Sig", signature]),
    ["CA", info.ca && printContentAddress(info.ca)],
  ];
  const lines = fields.flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}`));
  if (lines.some((line) => line.includes("\n"))) throw formatError(`a signature of '${info.path}' holds a line break`);
  return `${lines.join("\n")}\n`;
}

/** What a cache says of itself in `nix-cache-info`. */
export interface CacheInfo {
  readonly storeDir: string | undefined;
  readonly wantMassQuery: boolean;
  readonly priority: number;
}

export function parseCacheInfo(text: string): CacheInfo {
  const fields = parseFields(text.replace(/^[^:\n]*$/gm, ""));
  const last = (name: string): string | undefined => fields.get(name)?.at(-1);
  return {
    storeDir: last("StoreDir"),
    wantMassQuery: last("WantMassQuery") === "1",
    priority: Number.parseInt(last("Priority") ?? "", 10) || 0,
  };
}

/** Lines of `Name: value`. */
function parseFields(text: string): Map<string, string[]> {
  const fields = new Map<string, string[]>();
  for (const [index, line] of text.split("\n").entries()) {
    if (line.trim() === "") continue;
    const colon = line.indexOf(":");
    if (colon < 0) throw formatError(`expecting ':' at line ${index + 1}`);
    const name = line.slice(0, colon).trim();
    if (!fields.has(name)) fields.set(name, []);
    fields.get(name)!.push(line.slice(colon + 1).trim());
  }
  return fields;
}

function parseSize(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw formatError(`'${text}' is not a size`);
}
