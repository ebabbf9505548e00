import { chmodSync, createReadStream, lstatSync, readdirSync, renameSync, symlinkSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { unescape as unescapeUrl } from "node:querystring";
import { toText } from "../../base/bytes.ts";
import type { Context } from "../../base/context.ts";
import { FirnError, messageOf } from "../../base/errors.ts";
import type { RunningActivity } from "../../base/events.ts";
import { removeTree } from "../../base/remove-tree.ts";
import { type ByteStream, tap } from "../../base/streams.ts";
import { algorithmOf, hexOf } from "../../formats/hash.ts";
import { restoreNar } from "../../formats/nar/restore.ts";
import { exposureOf } from "../local/exposure.ts";
import type { Attempt } from "../local/launch.ts";
import type { Monitor } from "../monitor.ts";
import type { Recipe } from "../recipes.ts";
import { HostView } from "./host-view.ts";
import { linkPackages, type Package } from "./link-packages.ts";

/** What a built-in builder works with. */
interface BuiltIn {
  readonly context: Context;
  readonly recipe: Recipe;
  /** Where to write the output. */
  readonly out: string;
  readonly view: HostView;
  readonly monitor: Monitor;
  readonly activity: RunningActivity;
}

const BUILDERS = new Map<string, (builtIn: BuiltIn) => Promise<void>>([
  ["builtin:fetchurl", fetchUrl],
  ["builtin:unpack-channel", unpackChannel],
  ["builtin:buildenv", buildEnvironment],
]);

/** `forOthers` says that Firn is root and builds on behalf of users, who may not read all that it can. */
export async function runBuiltIn(
  attempt: Attempt,
  monitor: Monitor,
  activity: RunningActivity,
  forOthers: boolean,
): Promise<void> {
  const { store, job, workspace, sandboxed } = attempt;
  const { recipe } = job;
  const context = { ...attempt.context, signal: monitor.signal };
  const builder = BUILDERS.get(recipe.derivation.builder);
  const scratch = workspace.scratchPaths.get("out");
  if (!builder)
    throw new FirnError(`unsupported builtin builder '${recipe.derivation.builder.slice("builtin:".length)}'`);
  if (!scratch) throw new FirnError(`'${recipe.derivation.builder}' requires an 'out' output`);
  const exposure = sandboxed ? await exposureOf(context, store, job, workspace.buildDir) : undefined;
  const view = new HostView(exposure && [...exposure.inputs, ...exposure.shared], forOthers);
  await builder({ context, recipe, out: workspace.locate(scratch), view, monitor, activity });
}

async function fetchUrl(builtIn: BuiltIn): Promise<void> {
  const { context, recipe, out } = builtIn;
  if (!recipe.networked) throw new FirnError("'builtin:fetchurl' must be a fixed-output or impure derivation");
  const address = recipe.fixedAddress;
  for (const mirror of address?.method === "flat" ? context.settings.get("hashed-mirrors") : []) {
    try {
      return await fetchFrom(
        builtIn,
        `${mirror.replace(/\/$/, "")}/${algorithmOf(address!.hash)}/${hexOf(address!.hash)}`,
      );
    } catch (error) {
      context.signal.throwIfAborted();
      context.events.say("debug", messageOf(error));
      removeTree(out);
    }
  }
  await fetchFrom(builtIn, attribute(recipe, "url"));
}

async function fetchFrom(builtIn: BuiltIn, url: string): Promise<void> {
  const { context, recipe, out, monitor } = builtIn;
  const isSet = (name: string): boolean => recipe.derivation.env.get(name) === "1";
  const data = tap(await open(builtIn, url), () => monitor.keepAlive());
  if (isSet("unpack")) {
    const { decompress } = await import("../../base/compression/compression.ts");
    await restoreNar(decompress(context, attribute(recipe, "url").endsWith(".xz") ? "xz" : "none", data), out);
  } else await writeFile(out, data);
  // An archive may be a link, whose target is none of the builder's business.
  if (isSet("executable") && !lstatSync(out).isSymbolicLink()) chmodSync(out, 0o755);
}

async function open({ context, view, activity }: BuiltIn, url: string): Promise<ByteStream> {
  const local = /^file:(?:\/\/[^/]*)?(\/[^?#]*)/i.exec(url)?.[1];
  if (local !== undefined) return createReadStream(view.file(unescapeUrl(local)), { signal: context.signal });
  if (!/^https?:/i.test(url))
    throw new FirnError(`cannot download '${url}': only http, https and file URLs are supported`);
  const { download } = await import("../../base/http/download.ts");
  return (await download(context, url, { raw: true, parent: activity.id })).body;
}

async function unpackChannel({ context, recipe, out, view }: BuiltIn): Promise<void> {
  const [name, source] = [attribute(recipe, "channelName"), attribute(recipe, "src")];
  if (/\/|^\.{0,2}$/.test(name))
    throw new FirnError(`channelName is not allowed to contain filesystem separators, got '${name}'`);
  const { unpackArchive } = await import("../../base/archive/unpack.ts");
  await unpackArchive(context, createReadStream(view.file(source)), out);
  const [only, ...others] = readdirSync(out, "buffer");
  if (!only) throw new FirnError(`channel tarball '${source}' is empty`);
  if (others.length > 0) throw new FirnError(`channel tarball '${source}' contains more than one file`);
  renameSync(Buffer.concat([Buffer.from(`${out}/`), only]), join(out, name));
}

async function buildEnvironment({ recipe, out, view, monitor }: BuiltIn): Promise<void> {
  // For each package: whether it is active, its priority, how many outputs it has, and those.
  const words = attribute(recipe, "derivations").match(/\S+/g) ?? [];
  const packages: Package[] = [];
  for (let at = 0; at < words.length; ) {
    const [active, priority, count] = [words[at++] !== "false", Number(words[at++]), Number(words[at++])];
    if (!Number.isInteger(priority) || !(count >= 0)) throw new FirnError("the attribute 'derivations' is malformed");
    if (active) packages.push(...words.slice(at, at + count).map((path) => ({ path, priority })));
    at += count;
  }
  linkPackages(out, packages, {
    locate: (path) => view.locate(path),
    warn: (text) => monitor.writeLine(`warning: ${text}`),
  });
  symlinkSync(attribute(recipe, "manifest"), join(out, "manifest.nix"));
}

function attribute({ derivation }: Recipe, name: string): string {
  const value = derivation.env.get(name);
  if (value === undefined) throw new FirnError(`attribute '${name}' missing`);
  return toText(value);
}
