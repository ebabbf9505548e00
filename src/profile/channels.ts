import { existsSync, mkdirSync, readFileSync, realpathSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import type { Context } from "../base/context.ts";
import { decodeUserFile } from "../base/decode.ts";
import { FirnError, isFirnError, whileDoing } from "../base/errors.ts";
import { download } from "../base/http/download.ts";
import type { StorePath } from "../formats/store-path.ts";
import type { Session } from "../installables/session.ts";
import { locateFile } from "../store/locate-file.ts";
import type { Store } from "../store/store.ts";
import { buildBuiltin } from "./classic/builtin-derivation.ts";
import type { Package } from "./classic/package.ts";
import { editInstalled, readInstalled } from "./classic/user-environment.ts";
import { linkTarget, switchLink } from "./links.ts";
import { channelsProfile, userFile } from "./locations.ts";

const TARBALL = /\.tar\.(gz|bz2|xz|zst)$/;

/** The URL of each subscription, by its name in sorted order. */
export function readChannels(context: Context): Map<string, string> {
  const file = userFile(context, "channels");
  const lines = existsSync(file) ? decodeUserFile(readFileSync(file), file).split("\n") : [];
  const channels = lines.flatMap((line): [string, string][] => {
    const [address, name] = line.match(/\S+/g) ?? [];
    const url = address?.replace(/\/+$/, "");
    return url && !url.startsWith("#") ? [[name ?? posix.basename(url), url]] : [];
  });
  return new Map(channels.sort(([a], [b]) => Number(a > b) - Number(a < b)));
}

function writeChannels(context: Context, channels: ReadonlyMap<string, string>): void {
  const named = userFile(context, "channels");
  const file = existsSync(named) ? realpathSync(named) : named;
  const temporary = `${file}.${process.pid}.tmp`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(
    temporary,
    [...channels.keys()]
      .sort()
      .map((name) => `${channels.get(name)} ${name}\n`)
      .join(""),
  );
  renameSync(temporary, file);
}

export function addChannel(
  context: Context,
  url: string,
  name = posix.basename(url).replace(/-(un)?stable$/, ""),
): void {
  if (!/^(file|https?):\/\/\S+$/.test(url)) throw new FirnError(`invalid channel URL '${url}'`);
  if (!/^\w[\w.-]*$/.test(name)) throw new FirnError(`invalid channel identifier '${name}'`);
  writeChannels(context, readChannels(context).set(name, url));
}

export async function removeChannel(session: Session, name: string): Promise<void> {
  const store = await session.store();
  const channels = readChannels(session);
  if (!channels.delete(name)) session.events.warn(`there is no channel named '${name}'`);
  writeChannels(session, channels);
  await editInstalled(session, channelsProfile(session), false, (installed) =>
    installed.filter((each) => !provides(store, each, name)),
  );
}

/** Downloads the named channels, or all, into a new generation of their profile. */
export async function updateChannels(session: Session, names: readonly string[]): Promise<void> {
  const store = await session.store();
  const channels = readChannels(session);
  const profile = channelsProfile(session);
  const unknown = names.find((name) => !channels.has(name));
  if (unknown !== undefined)
    throw new FirnError(`there is no channel named '${unknown}'`, { hint: "'nix-channel --list' shows them." });

  const untouched = names.length > 0 ? await readInstalled(session, profile) : [];
  const packages: Package[] = [];
  session.events.say("info", `unpacking ${names.length || channels.size} channels...`);
  for (const [name, url] of channels) {
    if (names.length === 0 || names.includes(name)) packages.push(await fetchChannel(session, name, url));
    else packages.push(...untouched.filter((each) => provides(store, each, name)));
  }
  await editInstalled(session, profile, false, () => packages);

  const expressions = userFile(session, "defexpr");
  // It used to be a link to the one channel.
  if (linkTarget(expressions) !== undefined) rmSync(expressions);
  switchLink(join(expressions, "channels"), profile);
}

function provides(store: Store, { outPath }: Package, channel: string): boolean {
  return locateFile(store, join(outPath, channel)).stats !== undefined;
}

async function fetchChannel(session: Session, channelName: string, url: string): Promise<Package> {
  try {
    const name = channelName + (/-\d[\w.+-]*$/.exec(posix.basename(url))?.[0] ?? "");
    const source = await downloadExpressions(session, url);
    const attributes = { channelName, src: source };
    const outPath = await buildBuiltin(session, { name, builder: "builtin:unpack-channel", source, attributes });
    return { name, system: "builtin", outPath, outputs: { out: outPath }, meta: {} };
  } catch (error) {
    throw whileDoing(error, `while updating the channel '${channelName}'`);
  }
}

/** A channel's URL is a tarball, or a folder that has one. It usually redirects to the latest release. */
async function downloadExpressions(session: Session, url: string): Promise<StorePath> {
  const release = TARBALL.test(url) ? url : await redirectedUrl(session, url);
  if (TARBALL.test(release)) return downloadToStore(session, release);
  return downloadToStore(session, `${release}/nixexprs.tar.xz`).catch((error: unknown) => {
    if (session.signal.aborted) throw error;
    return downloadToStore(session, `${release}/nixexprs.tar.bz2`).catch(() => Promise.reject(error));
  });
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
