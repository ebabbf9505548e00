import { mkdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { type Bytes, bufferOf, bytesOf, osPath, toBytes, toText } from "../base/bytes.ts";
import type { Context } from "../base/context.ts";
import { makeFolders } from "../base/make-folders.ts";
import { DiskTree } from "../base/source-tree.ts";
import type { TemplateFile } from "../evaluation/queries/flake/template.ts";
import { openGit } from "../fetch/git/backend.ts";
import { enclosingWorkTree, workTreeLayout } from "../fetch/git/layout.ts";

/** Creates the files that `folder` lacks, and has Git track them. Returns how many others are in the way. */
export async function writeTemplate(context: Context, files: readonly TemplateFile[], folder: string): Promise<number> {
  const { events } = context;
  makeFolders(folder);
  const real = realpathSync.native(folder);
  const existing = new DiskTree(real);
  const written: string[] = [];
  const blocked: Bytes[] = [];
  for (const file of files) {
    const shown = folder + toText(file.path);
    if (blocked.some((path) => file.path.startsWith(`${path}/`))) continue;
    if (!existing.stat(file.path)) {
      create(toBytes(real) + file.path, file);
      if (file.type === "directory") continue;
      written.push(join(real, toText(file.path)));
      events.say("notice", `wrote: "${shown}"`);
    } else if (!isSame(existing, file)) {
      blocked.push(file.path);
      events.say("error", `refusing to overwrite existing file "${shown}"`);
    } else if (file.type !== "directory") {
      events.say("notice", `skipping identical file: "${shown}"`);
    }
  }
  const repository = enclosingWorkTree(real);
  if (repository !== undefined && written.length > 0) {
    await (await openGit(context)).track(
      workTreeLayout(repository),
      written.map((file) => relative(repository, file)),
    );
  }
  return blocked.length;
}

function create(target: string, { type, contents }: TemplateFile): void {
  const path = osPath(target as Bytes);
  if (type === "directory") mkdirSync(path);
  else if (type === "symlink") symlinkSync(osPath(contents), path);
  else writeFileSync(path, bufferOf(contents), { flag: "wx", mode: type === "executable" ? 0o777 : 0o666 });
}

function isSame(existing: DiskTree, { path, type, contents }: TemplateFile): boolean {
  const found = existing.stat(path)?.type;
  if (type === "directory") return found === type;
  if (type === "symlink") return found === type && existing.readLink(path) === contents;
  return found === "regular" && bytesOf(existing.readFile(path)) === contents;
}
