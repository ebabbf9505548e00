import * as t from "typanion";
import type { FolderWriter } from "../../base/archive/folder-writer.ts";
import { type Bytes, decodeText, toText } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { FirnError, formatError } from "../../base/errors.ts";
import { download, downloadBuffer } from "../../base/http/download.ts";
import type { SourceTree } from "../../base/source-tree.ts";
import { tap } from "../../base/streams.ts";
import { parseExactJson } from "../../formats/exact-json.ts";
import { Hasher } from "../../formats/hashing.ts";
import { shellQuote } from "../../formats/shell-quote.ts";
import { outputOf, textOf } from "../program.ts";
import { parseGitUrl } from "../syntax.ts";
import { printUrl } from "../url.ts";
import { repositoryConfig } from "./layout.ts";
import type { Repository } from "./repository.ts";

interface Pointer {
  readonly path: Bytes;
  readonly executable: boolean;
  readonly oid: string;
  readonly size: number;
}

const MEDIA_TYPE = "application/vnd.git-lfs+json";
const MAX_POINTER_SIZE = 1023;
const BATCH_SIZE = 100;
const POINTER = /^version https:\/\/git-lfs\.github\.com\/spec\/v1\n(?:.*\n)*?oid sha256:([0-9a-f]{64})\nsize (\d+)$/m;

const isLink = t.isPartial({ href: t.isString(), header: t.isOptional(t.isRecord(t.isString())) });
const isBatch = t.isPartial({
  objects: t.isArray(
    t.isPartial({
      oid: t.isString(),
      actions: t.isOptional(t.isPartial({ download: t.isOptional(isLink) })),
      error: t.isOptional(t.isPartial({ message: t.isString() })),
    }),
  ),
});
type Link = t.InferType<typeof isLink>;

/** Replaces Git LFS pointer files with what they point to. */
export async function replacePointers(
  context: Context,
  repository: Repository,
  { writer, written }: { readonly writer: FolderWriter; readonly written: SourceTree },
  paths: readonly Bytes[],
): Promise<void> {
  const pointers = paths.flatMap((path): Pointer[] => {
    const { size: length, executable } = written.stat(path)!;
    const [, oid, size] = (length <= MAX_POINTER_SIZE && POINTER.exec(written.readFile(path).toString())) || [];
    if (oid) return [{ path, executable, oid, size: Number(size) }];
    context.events.warn(`'${toText(path).slice(1)}' should have been a Git LFS pointer, but is not`);
    return [];
  });
  if (pointers.length === 0) return;
  const server = await findServer(context, repository);
  for (let at = 0; at < pointers.length; at += BATCH_SIZE) {
    const batch = pointers.slice(at, at + BATCH_SIZE);
    const links = await requestLinks(context, server, batch);
    for (const [index, { path, executable, oid, size }] of batch.entries()) {
      const { href, header } = links[index]!;
      const hasher = new Hasher("sha256");
      const { body } = await download(context, href, { headers: header, limit: size });
      await writer.file(
        path,
        executable,
        tap(body, (chunk) => hasher.update(chunk)),
      );
      if (hasher.finish() !== `sha256:${oid}`)
        throw new FirnError(`the Git LFS server sent wrong data for '${toText(path).slice(1)}'`);
    }
  }
}

async function findServer(context: Context, repository: Repository): Promise<Link> {
  const configured = repositoryConfig(repository.layout).get("lfs.url");
  if (configured) return { href: configured };
  const url = parseGitUrl(repository.origin());
  if (/^https?$/.test(url.scheme)) return { href: `${printUrl({ ...url, query: {} }).replace(/\/$/, "")}/info/lfs` };
  if (url.scheme !== "ssh") throw new FirnError(`the Git repository '${repository.name}' has no LFS server`);
  // The far end hands the command to a shell.
  const path = shellQuote(url.segments.join("/"));
  const options = (context.env.NIX_SSHOPTS ?? "").split(/\s+/).filter(Boolean);
  const args = [...options, "--", `ssh://${url.authority}`, "git-lfs-authenticate", path, "download"];
  return parseAnswer(await textOf(outputOf(context, "ssh", args)), isLink);
}

async function requestLinks(context: Context, server: Link, pointers: readonly Pointer[]): Promise<Link[]> {
  const request = { operation: "download", objects: pointers.map(({ oid, size }) => ({ oid, size })) };
  const { data } = await downloadBuffer(context, `${server.href}/objects/batch`, {
    method: "POST",
    headers: { ...server.header, accept: MEDIA_TYPE, "content-type": MEDIA_TYPE },
    body: Buffer.from(JSON.stringify(request)),
    limit: 1 << 24,
  });
  const { objects } = parseAnswer(decodeText(data), isBatch);
  return pointers.map(({ oid, path }) => {
    const { actions, error } = objects.find((object) => object.oid === oid) ?? {};
    if (actions?.download && /^https?:/.test(actions.download.href)) return actions.download;
    throw new FirnError(`the Git LFS server does not offer '${toText(path).slice(1)}': ${error?.message ?? "no link"}`);
  });
}

function parseAnswer<T>(text: string, schema: t.StrictValidator<unknown, T>): T {
  const json: unknown = parseExactJson(text, "the answer of the Git LFS server");
  const errors: string[] = [];
  if (schema(json, { errors })) return json;
  throw formatError(`unexpected answer from the Git LFS server: ${errors[0]}`);
}
