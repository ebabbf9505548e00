import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import { LEVELS } from "../../base/events.ts";
import { buildSettings } from "../../base/settings/build.ts";
import { networkSettings } from "../../base/settings/network.ts";
import { remoteSettings } from "../../base/settings/remote.ts";
import { SETTINGS, type SettingName } from "../../base/settings/settings.ts";
import { storeSettings } from "../../base/settings/store.ts";
import { encode, type ValueOf } from "../../formats/wire/codec.ts";
import { clientGreeting, features, serverGreeting, WORKER, WORKER_OPERATIONS } from "../../formats/wire/worker.ts";
import { logMessage } from "../../formats/wire/worker-log.ts";
import { plainMessage } from "./build-results.ts";
import { negotiate } from "./handshake.ts";
import type { Link, Protocol } from "./link.ts";
import { LogReceiver, relayLine } from "./log-receiver.ts";

/** The settings that a daemon acts on, less those that have a field of their own. */
const FORWARDED = new Set(
  [...Object.keys({ ...storeSettings, ...buildSettings, ...networkSettings, ...remoteSettings }), "system"].filter(
    (name) =>
      !/^(store|keep-failed|keep-going|fallback|max-jobs|max-silent-time|cores|substitute|print-missing)$/.test(name),
  ),
);

/** The client's side of one connection to `nix-daemon`. */
export class WorkerProtocol implements Protocol {
  greeting: ValueOf<typeof serverGreeting> | undefined;
  readonly logs: LogReceiver;
  readonly #context: Context;
  #sentOptions = "";

  constructor(context: Context) {
    this.#context = context;
    this.logs = new LogReceiver(context.events);
  }

  async greet(link: Link): Promise<void> {
    const { reader, dialect, transport } = link;
    const send = (data: Uint8Array): void => transport.channel.send(data);
    await negotiate("client", WORKER, reader, send);
    send(encode(dialect, features, []));
    send(encode(dialect, clientGreeting, {}));
    await features.read(reader);
    this.greeting = await serverGreeting.read(reader);
    const refusal = await this.awaitReply(link);
    if (refusal) throw refusal;
    transport.listen((line) => void relayLine(this.#context.events, line));
  }

  async awaitReply({ reader }: Link): Promise<FirnError | undefined> {
    try {
      for (;;) {
        const message = await logMessage.read(reader);
        if (message.action === "last") return undefined;
        if (message.action !== "error") this.logs.receive(message);
        else {
          const text = plainMessage(message.message);
          const trace = message.trace.map((step) => ({ message: plainMessage(step.message), always: true })).reverse();
          return new FirnError(text, {
            trace,
            kind: /^path '.*' is not valid$/.test(text) ? "invalid-path" : "failure",
          });
        }
      }
    } finally {
      this.logs.abandon();
    }
  }

  /** Tells the daemon of our settings, again if a flake's `nixConfig` has changed them since. */
  async sendOptions(link: Link): Promise<void> {
    const options = optionsOf(this.#context);
    const summary = JSON.stringify([options, [...options.overrides]]);
    if (summary === this.#sentOptions) return;
    this.#sentOptions = summary;
    await link.call(WORKER_OPERATIONS.setOptions, options);
  }
}

function optionsOf({ settings, events }: Context): ValueOf<typeof WORKER_OPERATIONS.setOptions.request> {
  const forwarded = (name: SettingName): boolean =>
    FORWARDED.has(name) && !SETTINGS[name].firnOnly && !SETTINGS[name].ignored;
  return {
    keepFailed: settings.get("keep-failed"),
    keepGoing: settings.get("keep-going"),
    fallback: settings.get("fallback"),
    verbosity: LEVELS.indexOf(events.verbosity),
    maxJobs: settings.get("max-jobs"),
    maxSilentTime: settings.get("max-silent-time"),
    // Builders' lines come as results of their activities anyway.
    buildVerbosity: LEVELS.indexOf("vomit"),
    cores: settings.get("cores"),
    substitute: settings.get("substitute"),
    overrides: new Map(
      settings
        .setByUser()
        .filter(forwarded)
        .map((name) => [name, settings.text(name)]),
    ),
  };
}
