import type { Channel } from "../base/channel.ts";
import type { Context } from "../base/context.ts";
import { percentDecode } from "../formats/percent-encoding.ts";
import { resolveStoreUrl } from "../store/open.ts";
import { socketRoute } from "../store/remote/transport.ts";
import { serveWorkerProtocol } from "./worker-server.ts";

export interface StdioOptions {
  /** Whoever can run the program could use its store directly, so by default the caller is trusted. */
  readonly forcedTrust: boolean | undefined;
  /** Never just relay to another daemon. */
  readonly processOps: boolean;
}

/** `nix-daemon --stdio`. Where the store is itself a daemon, this only joins the two connections. */
export async function serveOnce(
  context: Context,
  channel: Channel,
  { forcedTrust, processOps }: StdioOptions,
): Promise<void> {
  const url = resolveStoreUrl(context);
  if (url.scheme !== "unix" || processOps || forcedTrust === false)
    return serveWorkerProtocol(context, channel, forcedTrust ?? true);

  const { channel: daemon } = await socketRoute(
    percentDecode(url.location) || context.directories.daemonSocket,
  ).connect();
  context.signal.addEventListener("abort", () => daemon.destroy());
  // Either side hanging up is the normal end.
  void relay(channel, daemon).catch(() => daemon.destroy());
  await relay(daemon, channel).catch(() => {});
  daemon.destroy();
}

async function relay(from: Channel, to: Channel): Promise<void> {
  async function* pieces(): AsyncIterable<Uint8Array> {
    for (let piece = await from.pull(); piece; piece = await from.pull()) yield piece;
  }
  await to.sendAll(pieces());
  await to.end();
}
