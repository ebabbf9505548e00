import { type Bytes, bytesOf } from "../../base/bytes.ts";
import { type SettingOverrides, Settings } from "../../base/settings/settings.ts";
import { childPath, DiskTree, type SourceTree } from "../../base/source-tree.ts";
import { openTree, type TreeSpec } from "../../fetch/tree.ts";
import type { Module } from "../../language/code/instructions.ts";
import { Dialect } from "../../language/dialect.ts";
import { Source, type SourceHost } from "../../language/source.ts";
import { CodePacks } from "./code-packs.ts";

export interface CompilerJob {
  /** The fetched tree that `folder` is in; otherwise it is a path on disk. */
  readonly tree: TreeSpec | undefined;
  readonly folder: Bytes;
  /** Path literals of a file in `folder`. */
  readonly listed: readonly Bytes[];
  readonly settings: SettingOverrides;
  readonly globals: readonly string[];
  readonly packs: { readonly folder: string; readonly build: string };
}

export interface Compiled {
  readonly key: string;
  readonly module: Module;
}

/** Compiles, last first, those of the listed files that are not in a pack. */
export function* compileListed(job: CompilerJob): Iterable<Compiled> {
  const tree = job.tree ? openTree(job.tree) : new DiskTree("/");
  const dialect = new Dialect(new Settings(job.settings), job.globals);
  const packs = new CodePacks(job.packs.folder, job.packs.build);
  for (const literal of job.listed.toReversed()) {
    try {
      const data = readBelow(tree, job.folder, literal);
      const key = data && dialect.cacheKey(data);
      if (!key || packs.find(key)) continue;
      const source = new Source(NO_HOST, { kind: "text", name: literal }, job.folder, 1, bytesOf(data));
      yield { key: key.toString("latin1"), module: dialect.translate(source, { warn: refuse }).module };
    } catch {
      // If the evaluator needs this file, it will meet the same error or warning, and report it.
    }
  }
}

/** Only a plain file under `folder`, through no link, since evaluation may be allowed to read nothing else. */
function readBelow(tree: SourceTree, folder: Bytes, literal: Bytes): Buffer | undefined {
  let path = folder;
  for (const name of literal.replace(/^\.\//, "").split("/")) {
    if (/^(\.{0,2}|~)$/.test(name) || tree.stat(path)?.type !== "directory") return undefined;
    path = childPath(path, name as Bytes);
  }
  return tree.stat(path)?.type === "regular" ? tree.readFile(path) : undefined;
}

function refuse(): never {
  throw new Error("only the evaluator can do this");
}

const NO_HOST: SourceHost = { readFile: refuse, homeDirectory: refuse, displayPath: refuse };
