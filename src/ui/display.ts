import { decodeText, encodeText } from "../base/bytes.ts";
import type { Environment } from "../base/directories.ts";
import { type ErrorReport, toFirnError } from "../base/errors.ts";
import { type Events, type FirnEvent, LEVELS } from "../base/events.ts";
import type { Settings } from "../base/settings/settings.ts";
import type { ByteStream } from "../base/streams.ts";
import { errorText } from "./error-text.ts";
import { JsonLog } from "./json-log.ts";
import { Live } from "./live/live.ts";
import { type LogFile, openLogFile } from "./log-file.ts";
import { type LogMode, type LogOptions, logModeOf } from "./log-options.ts";
import { Output } from "./output.ts";
import { type Style, sanitise, settledLine, styleFor } from "./style.ts";
import { isCapable, isTerminal, wantsColour, writeFully } from "./terminal.ts";
import { TextLog, type Voice } from "./text-log.ts";

/** Everything that a program shows: results on standard output, and events on standard error. */
export class Display {
  readonly output = new Output(() => this.#live?.settle());
  readonly #env: Environment;
  readonly #events: Events;
  readonly #colour: boolean;
  #mode: LogMode = logModeOf({ classic: false, louder: 0, debug: false }, false);
  #settings: Settings | undefined;
  #text: TextLog | undefined;
  #jsonLogs: JsonLog[] = [];
  #logFile: LogFile | undefined;
  #live: Live | undefined;

  constructor(env: Environment, events: Events) {
    this.#env = env;
    this.#events = events;
    this.#colour = wantsColour(2, env);
    this.#text = new TextLog(this.#voice(this.#colour));
    events.subscribe((event) => this.#show(event));
  }

  /** Colours for standard output, which do nothing off a terminal. */
  get style(): Style {
    return styleFor(wantsColour(1, this.#env));
  }

  configure(options: LogOptions): void {
    this.#mode = logModeOf(options, isCapable(2, this.#env));
    const { json, live, verbosity } = this.#mode;
    this.#events.verbosity = LEVELS[verbosity]!;
    const voice = this.#voice(this.#colour);
    this.#text = json ? undefined : new TextLog(voice);
    if (json) this.#jsonLogs.push(new JsonLog(voice, (line) => writeError(`@nix ${line}\n`)));
    if (live) this.#live = new Live(live, voice.style, writeError, this.#env);
  }

  /** Takes up `show-trace` and `json-log-path`, which are known only after the first warnings may have been shown. */
  follow(settings: Settings): void {
    this.#settings = settings;
    const path = settings.get("json-log-path");
    if (path === "") return;
    this.#logFile = openLogFile(path, (text) => this.#events.warn(text));
    this.#jsonLogs.push(new JsonLog(this.#voice(false), (line) => this.#logFile?.write(line)));
  }

  input(signal: AbortSignal): ByteStream {
    return process.getBuiltinModule("node:stream").addAbortSignal(signal, process.stdin);
  }

  /** A file or a pipe gets the log as it is, and a terminal only its text and colours. */
  writeBuildLog(log: Uint8Array, signal: AbortSignal): Promise<void> {
    if (!isTerminal(1)) return this.output.pipe([log], signal);
    const text = decodeText(Buffer.from(log)).split("\n").map(settledLine).join("\n");
    return this.output.pipe([encodeText(sanitise(text, wantsColour(1, this.#env)))], signal);
  }

  /** Lends the screen to a prompt or to another program. */
  async pausedFor<T>(work: () => Promise<T>): Promise<T> {
    this.output.flush();
    const resume = this.#live?.pause();
    return work().finally(resume);
  }

  /** Undefined if there is no terminal to ask on, or if the user ends the input. */
  async ask(question: string, signal: AbortSignal): Promise<string | undefined> {
    if (!isTerminal(0) || !isTerminal(2)) return undefined;
    return this.pausedFor(async () => {
      writeError(`${sanitise(question, this.#colour)} `);
      const lines = process.getBuiltinModule("node:readline").createInterface({ input: process.stdin, signal });
      const { value } = await lines[Symbol.asyncIterator]().next();
      lines.close();
      signal.throwIfAborted();
      return value;
    });
  }

  describe(error: ErrorReport, colour = this.#colour): string {
    return errorText(error, styleFor(colour), this.#settings?.get("show-trace") ?? false);
  }

  /** Shows the error that ends the program, and returns its exit code. */
  fail(error: unknown, program: string): number {
    const report = toFirnError(error);
    if (report.exitCode === 0) return 0;
    this.#finish(false);
    this.#show({ type: "error", error: report });
    const say = (text: string): void => this.#show({ type: "message", level: "error", text });
    if (this.#env.FIRN_STACK) say((report.cause instanceof Error ? report.cause : report).stack ?? "");
    if (report.kind === "usage") say(`Try '${program} --help' for more information.`);
    return report.exitCode;
  }

  /** Errors can still be shown afterwards. */
  async close(): Promise<void> {
    this.#finish(true);
    for (const log of this.#jsonLogs) log.close();
    const file = this.#logFile;
    this.#logFile = undefined;
    await file?.close();
  }

  #finish(succeeded: boolean): void {
    this.#live?.finish(succeeded);
    this.#live = undefined;
    this.output.flush();
  }

  #voice(colour: boolean): Voice {
    return { mode: this.#mode, style: styleFor(colour), describe: (error) => this.describe(error, colour) };
  }

  #show(event: FirnEvent): void {
    this.#live?.show(event);
    for (const log of this.#jsonLogs) log.show(event);
    const line = this.#text?.lineFor(event);
    if (line === undefined) return;
    this.output.flush();
    this.#live?.makeWay();
    writeError(`${sanitise(line, this.#colour)}\n`);
  }
}

function writeError(text: string): void {
  try {
    writeFully(2, text);
  } catch {
    // With standard error gone there is nobody left to tell, and the work itself may still succeed.
  }
}
