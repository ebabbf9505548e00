import type { Channel } from "../base/channel.ts";
import { reportOf } from "../base/errors.ts";
import { NIX_VERSION } from "../base/package.ts";
import type { ByteStream } from "../base/streams.ts";
import { encode } from "../formats/wire/codec.ts";
import { type Section, WireReader } from "../formats/wire/reader.ts";
import { clientGreeting, features, serverGreeting, WORKER, WORKER_OPERATIONS } from "../formats/wire/worker.ts";
import { type LogMessage, logMessage } from "../formats/wire/worker-log.ts";
import { openStore } from "../store/open.ts";
import { messageWithHint } from "../store/remote/build-results.ts";
import { negotiate } from "../store/remote/handshake.ts";
import { LogSender } from "./log-sender.ts";
import { Peer, type Surroundings } from "./peer.ts";
import { type Streams, type WorkerSession, workerHandlers } from "./worker-handlers.ts";

const REFUSAL_PATIENCE_MS = 5000;

/** Serves one caller of `nix-daemon` until it hangs up. It may change `settings`, as far as its trust goes. */
export async function serveWorkerProtocol(
  surroundings: Surroundings,
  channel: Channel,
  trusted: boolean,
): Promise<void> {
  const peer = new Peer(surroundings, channel, surroundings.directories.store);
  const { context, reader } = peer;
  const logs = new LogSender(peer);
  const opening = openStore(context);
  opening.catch(() => {});
  try {
    // When this only passes requests on to another daemon, that one's trust counts too.
    const onward = await opening.then((store) => store.connection?.describe()).catch(() => undefined);
    await greet(reader, channel, trusted && onward?.trusted !== false);
    const store = await opening;
    reader.dialect.storeDir = store.storeDir;
    peer.send(logMessage, { action: "last" });

    await answerCalls(peer, { context, store, trusted, logs });
  } catch (error) {
    if (!channel.open) return;
    if (reader.dialect.version === 0) throw error;
    peer.send(logMessage, errorMessage(error));
  } finally {
    await (await opening.catch(() => undefined))?.close();
    await channel.end();
    channel.destroy();
  }
}

async function answerCalls(peer: Peer, session: Omit<WorkerSession, keyof Streams>): Promise<void> {
  const { reader, channel } = peer;
  const payloads: Section[] = [];
  const trailers: ByteStream[] = [];
  const streams: Streams = {
    payload: () => payloads[payloads.push(reader.frames()) - 1]!,
    followWith: (stream) => void trailers.push(stream),
  };
  for await (const call of peer.calls(WORKER_OPERATIONS, workerHandlers({ ...session, ...streams }))) {
    const [outcome] = await Promise.allSettled([session.logs.during(call.perform)]);
    await payloads.pop()?.skip();
    if (outcome.status === "rejected") {
      peer.send(logMessage, errorMessage(outcome.reason));
      continue;
    }
    peer.send(logMessage, { action: "last" });
    peer.send(call.reply, outcome.value);
    // In the middle of an archive, hanging up is the only way to report a failure.
    for (const trailer of trailers.splice(0)) await channel.sendAll(trailer).catch(() => channel.destroy());
  }
}

/** Goes through the handshake only to say why there will be no more, where Nix's daemon just hangs up. */
export async function refuseCaller(channel: Channel, reason: unknown): Promise<void> {
  const timer = setTimeout(() => channel.destroy(), REFUSAL_PATIENCE_MS);
  let budget = 1 << 12;
  const reader = new WireReader({ storeDir: "", version: 0 }, async () => {
    const piece = await channel.pull();
    budget -= piece?.length ?? 0;
    return budget > 0 ? piece : undefined;
  });
  try {
    await greet(reader, channel, false);
    channel.send(encode(reader.dialect, logMessage, errorMessage(reason)));
    await channel.end();
  } catch {
    // It would not have understood the reason either.
  } finally {
    clearTimeout(timer);
    channel.destroy();
  }
}

async function greet(reader: WireReader, channel: Channel, trusted: boolean): Promise<void> {
  const { dialect } = reader;
  await negotiate("server", WORKER, reader, (data) => channel.send(data));
  await features.read(reader);
  channel.send(encode(dialect, features, []));
  await clientGreeting.read(reader);
  channel.send(encode(dialect, serverGreeting, { version: NIX_VERSION, trusted }));
}

function errorMessage(error: unknown): LogMessage {
  const report = reportOf(error);
  return { action: "error", message: messageWithHint(report), trace: (report.trace ?? []).toReversed() };
}
