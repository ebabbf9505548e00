import { existsSync, readFileSync, rmSync } from "node:fs";
import { join, posix } from "node:path";
import type { Context } from "../base/context.ts";
import { decodeUserFile } from "../base/decode.ts";
import { FirnError } from "../base/errors.ts";
import { linkTarget } from "../base/link-target.ts";
import { replaceFile } from "../base/replace-file.ts";
import type { Session } from "../installables/session.ts";
import { readChannelCaches, writeChannelCaches } from "../store/channel-caches.ts";
import { locateFile } from "../store/locate-file.ts";
import type { Store } from "../store/store.ts";
import { fetchChannel } from "./channel-release.ts";
import type { Package } from "./classic/package.ts";
import { editInstalled, readInstalled } from "./classic/user-environment.ts";
import { switchLink } from "./links.ts";
import { channelsProfile, userFile } from "./locations.ts";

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
  const lines = [...channels.keys()].sort().map((name) => `${channels.get(name)} ${name}\n`);
  replaceFile(userFile(context, "channels"), lines.join(""));
}

export function addChannel(
  context: Context,
  url: string,
  name = posix.basename(url).replace(/-(un)?stable$/, ""),
): void {
  if (!/^(file|https?):\/\/\S+$/.test(url))
    throw new FirnError(`invalid channel URL '${url}'`, {
      hint: "The URL comes first, and starts with https://, http:// or file://.",
    });
  if (!/^\w[\w.-]*$/.test(name)) throw new FirnError(`invalid channel identifier '${name}'`);
  writeChannels(context, readChannels(context).set(name, url));
}

export async function removeChannel(session: Session, name: string): Promise<void> {
  const store = await session.store();
  const channels = readChannels(session);
  if (!channels.delete(name)) session.events.warn(`there is no channel named '${name}'`);
  writeChannels(session, channels);
  writeChannelCaches(session, new Map([...readChannelCaches(session)].filter(([channel]) => channel !== name)));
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
  const knownCaches = readChannelCaches(session);
  const caches = new Map<string, string>();
  for (const [name, url] of channels) {
    const fetched = names.length === 0 || names.includes(name) ? await fetchChannel(session, name, url) : undefined;
    packages.push(...(fetched ? [fetched.contents] : untouched.filter((each) => provides(store, each, name))));
    const cache = fetched ? fetched.cache : knownCaches.get(name);
    if (cache) caches.set(name, cache);
    if (cache && cache !== knownCaches.get(name))
      session.events.say("notice", `the channel '${name}' adds the binary cache '${cache}'`);
  }
  await editInstalled(session, profile, false, () => packages);
  writeChannelCaches(session, caches);

  const expressions = userFile(session, "defexpr");
  // It used to be a link to the one channel.
  if (linkTarget(expressions) !== undefined) rmSync(expressions);
  switchLink(join(expressions, "channels"), profile);
}

function provides(store: Store, { outPath }: Package, channel: string): boolean {
  return locateFile(store, join(outPath, channel)).stats !== undefined;
}
