import { posix } from "node:path";
import type { Context } from "../base/context.ts";
import { decodeUserFile } from "../base/decode.ts";
import { isFirnError, whileDoing } from "../base/errors.ts";
import { download, downloadBuffer } from "../base/http/download.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Session } from "../installables/session.ts";
import { buildBuiltin } from "./classic/builtin-derivation.ts";
import type { Package } from "./classic/package.ts";

const TARBALL = /\.tar\.(gz|bz2|xz|zst)$/;
const MAX_URL_SIZE = 1 << 16;

export interface Release {
  readonly contents: Package;
  /** The binary cache that it names. */
  readonly cache: string | undefined;
}

/** A channel's URL is a tarball, or a folder that has one. It usually redirects to the latest release. */
export async function fetchChannel(session: Session, channelName: string, url: string): Promise<Release> {
  try {
    const name = channelName + (/-\d[\w.+-]*$/.exec(posix.basename(url))?.[0] ?? "");
    const release = TARBALL.test(url) ? url : await redirectedUrl(session, url);
    const source = await downloadExpressions(session, release);
    const attributes = { channelName, src: source };
    const outPath = await buildBuiltin(session, { name, builder: "builtin:unpack-channel", source, attributes });
    const contents = { name, system: "builtin", outPath, outputs: { out: outPath }, meta: {} };
    return { contents, cache: await cacheOf(session, release) };
  } catch (error) {
    throw whileDoing(error, `while updating the channel '${channelName}'`);
  }
}

async function downloadExpressions(session: Session, release: string): Promise<StorePath> {
  if (TARBALL.test(release)) return downloadToStore(session, release);
  return downloadToStore(session, `${release}/nixexprs.tar.xz`).catch((error: unknown) => {
    if (session.signal.aborted) throw error;
    return downloadToStore(session, `${release}/nixexprs.tar.bz2`).catch(() => Promise.reject(error));
  });
}

/** What a channel's `binary-cache-url` names. It cannot carry parameters, such as one that waives signatures. */
async function cacheOf(context: Context, release: string): Promise<string | undefined> {
  if (TARBALL.test(release)) return undefined;
  const source = `${release}/binary-cache-url`;
  try {
    const url = decodeUserFile(
      (await downloadBuffer(context, source, { quiet: true, limit: MAX_URL_SIZE })).data,
      source,
    ).trim();
    if (/^https?:\/\/[^\s?#]+$/.test(url) || (release.startsWith("file:") && /^file:\/\/[^\s?#]+$/.test(url)))
      return url;
    context.events.warn(`ignoring '${source}', which is not the plain URL of a binary cache`);
    return undefined;
  } catch (error) {
    if (isFirnError(error, "not-found", "forbidden")) return undefined;
    throw error;
  }
}

async function redirectedUrl(context: Context, url: string): Promise<string> {
  if (url.startsWith("file:")) return url;
  try {
    const response = await download(context, url, { quiet: true });
    response.discard();
    return response.urls.at(-1)!.replace(/\/+$/, "");
  } catch (error) {
    // A plain web server need not have a page for the folder itself.
    if (isFirnError(error, "not-found", "forbidden")) return url;
    throw error;
  }
}

async function downloadToStore(session: Session, url: string): Promise<StorePath> {
  const store = await session.store();
  const { body } = await download(session, url, { raw: true });
  const name = posix.basename(url).replace(/[^\w.+-]/g, "_");
  return (await store.addContent({ name, method: "flat", algorithm: "sha256", data: body })).path;
}
