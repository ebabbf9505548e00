import type { Channel } from "../base/channel.ts";
import { settleAll } from "../base/concurrency.ts";
import { FirnError, isFirnError } from "../base/errors.ts";
import type { FirnEvent } from "../base/events.ts";
import type { Settings } from "../base/settings/settings.ts";
import type { ValueOf } from "../formats/wire/codec.ts";
import { SERVE, SERVE_OPERATIONS } from "../formats/wire/serve.ts";
import { closureOf } from "../store/closure.ts";
import { importPaths } from "../store/export.ts";
import { openStore } from "../store/open.ts";
import { messageWithHint, toWire } from "../store/remote/build-results.ts";
import { negotiate } from "../store/remote/handshake.ts";
import type { Store } from "../store/store.ts";
import { errorText } from "../ui/error-text.ts";
import { rank } from "../ui/log-options.ts";
import { styleFor } from "../ui/style.ts";
import { messageText } from "../ui/text-log.ts";
import { Building } from "./building.ts";
import { type Handlers, Peer, type Surroundings } from "./peer.ts";

export interface ServeOptions {
  readonly writable: boolean;
  /** Takes the lines for standard error, where the caller expects builders' output. */
  readonly say: (line: string) => void;
}

/** Serves one caller of `nix-store --serve` until it hangs up. The protocol has no errors: a failure is thrown. */
export async function serveServeProtocol(
  surroundings: Surroundings,
  channel: Channel,
  { writable, say }: ServeOptions,
): Promise<void> {
  const peer = new Peer(surroundings, channel, surroundings.directories.store);
  peer.context.events.subscribe((event) => {
    const line = lineFor(event);
    if (line !== undefined) say(line);
  });
  const store = await openStore(peer.context);
  try {
    peer.reader.dialect.storeDir = store.storeDir;
    await negotiate("server", SERVE, peer.reader, (data) => channel.send(data));
    for await (const call of peer.calls(SERVE_OPERATIONS, serveHandlers(peer, store, writable))) {
      peer.send(call.reply, await call.perform());
    }
  } finally {
    await store.close();
  }
}

function serveHandlers(
  { context, reader, channel }: Peer,
  store: Store,
  writable: boolean,
): Handlers<typeof SERVE_OPERATIONS> {
  const building = new Building(context, store);
  const requireWritable = (action: string): void => {
    if (!writable)
      throw new FirnError(`${action} paths is not allowed`, {
        kind: "forbidden",
        hint: "The server runs without '--write'.",
      });
  };
  return {
    async queryValidPaths({ paths, protect, substitute }) {
      if (protect && writable) await store.protect(paths);
      if (substitute && writable) await building.substitute(paths);
      return [...(await store.queryValidPaths(paths))];
    },
    async queryPathInfos(paths) {
      return (await settleAll(paths.map((path) => store.queryPathInfo(path)))).filter((info) => info !== undefined);
    },
    queryClosure: async ({ paths, includeOutputs }) => [...(await closureOf(store, paths, { includeOutputs })).keys()],
    readNar: (path) => channel.sendAll(store.readNar(path)),
    async addNar(info) {
      requireWritable("importing");
      const nar = reader.section(info.narSize);
      await store.addNar(info, nar, { checkSignatures: false });
      await nar.skip();
    },
    async importPaths() {
      requireWritable("importing");
      await importPaths(context, store, reader, { checkSignatures: false });
    },
    async buildPaths({ paths, limits }) {
      requireWritable("building");
      try {
        await withLimits(context.settings, limits, () => building.demand(paths));
        return undefined;
      } catch (error) {
        if (!isFirnError(error)) throw error;
        return { exitCode: error.exitCode, message: messageWithHint(error) };
      }
    },
    async buildDerivation({ build: { drvPath, derivation }, limits }) {
      requireWritable("building");
      return toWire(
        await withLimits(context.settings, limits, () =>
          building.run((builder) => builder.buildDerivation(drvPath, derivation)),
        ),
      );
    },
  };
}

/** The caller keeps the log, and has already decided what to download. */
async function withLimits<T>(
  settings: Settings,
  limits: ValueOf<typeof SERVE_OPERATIONS.buildPaths.request>["limits"],
  build: () => Promise<T>,
): Promise<T> {
  if (limits.repeats > 0) throw new FirnError("repeating builds is not supported", { kind: "unsupported" });
  const substitute = settings.get("substitute");
  settings.set("max-silent-time", limits.maxSilentTime);
  settings.set("timeout", limits.timeout);
  settings.set("max-build-log-size", limits.maxLogSize);
  settings.set("keep-failed", limits.keepFailed);
  settings.set("keep-build-log", false);
  settings.set("substitute", false);
  return build().finally(() => settings.set("substitute", substitute));
}

function lineFor(event: FirnEvent): string | undefined {
  const style = styleFor(false);
  if (event.type === "log") return event.line;
  if (event.type === "error") return errorText(event.error, style, false);
  return event.type === "message" && rank(event.level) <= rank("notice")
    ? messageText(event.level, event.text, style)
    : undefined;
}
