import { addAbortSignal } from "node:stream";
import type { Environment } from "../base/directories.ts";
import { interrupted, toFirnError } from "../base/errors.ts";
import { type Events, type FirnEvent, LEVELS, type Level } from "../base/events.ts";
import type { Settings } from "../base/settings/settings.ts";
import type { ByteStream } from "../base/streams.ts";
import { announcement, shortName } from "./activity-text.ts";
import { errorText } from "./error-text.ts";
import type { LogOptions } from "./log-options.ts";
import { Output } from "./output.ts";
import { type Style, sanitise, settledLine, styleFor } from "./style.ts";
import { isTerminal, wantsColour, writeFully } from "./terminal.ts";

/** Everything that a program shows: results on standard output, and events on standard error. */
export class Display {
  readonly output = new Output(() => {});
  readonly #env: Environment;
  readonly #style: Style;
  readonly #names = new Map<number, string>();
  #options: LogOptions = { classic: false, louder: 0, debug: false };
  #settings: Settings | undefined;

  constructor(env: Environment, events: Events) {
    this.#env = env;
    this.#style = styleFor(wantsColour(2, env));
    events.subscribe((event) => this.#show(event));
  }

  /** Nix's number for it: 3 by default, and one more for each `-v`. */
  get verbosity(): number {
    return Math.max(0, Math.min(7, (this.#options.debug ? 6 : 3) + this.#options.louder));
  }

  /** Colours for standard output, which do nothing off a terminal. */
  get style(): Style {
    return styleFor(wantsColour(1, this.#env));
  }

  configure(options: LogOptions): void {
    this.#options = options;
  }

  follow(settings: Settings): void {
    this.#settings = settings;
  }

  input(signal: AbortSignal): ByteStream {
    return addAbortSignal(signal, process.stdin);
  }

  async ask(question: string): Promise<string | undefined> {
    if (!isTerminal(0) || !isTerminal(2)) return undefined;
    const { createInterface } = await import("node:readline/promises");
    const lines = createInterface({ input: process.stdin, output: process.stderr, terminal: false });
    return lines.question(`${question} `).finally(() => lines.close());
  }

  async close(failed = false): Promise<void> {
    this.output.flush();
    if (!failed) this.output.check();
  }

  abandon(): void {
    this.fail(interrupted());
  }

  /** Shows the error that ends the program, and returns its exit code. */
  fail(error: unknown, command?: string): number {
    const report = toFirnError(error);
    if (report.exitCode === 0) return 0;
    this.#show({ type: "error", error: report });
    if (this.#env.FIRN_STACK && report.cause instanceof Error) this.#line(report.cause.stack ?? "");
    if (report.kind === "usage" && command) this.#line(`Try '${command} --help' for more information.`);
    return report.exitCode;
  }

  #show(event: FirnEvent): void {
    const { classic, buildLogs = classic } = this.#options;
    if (event.type === "message") this.#say(event.level, event.text);
    if (event.type === "error") this.#line(errorText(event.error, this.#style, this.#settings?.get("show-trace") ?? false));
    if (event.type === "stop") this.#names.delete(event.id);
    if (event.type === "log" && buildLogs && this.verbosity >= 3)
      this.#line((classic ? "" : (this.#names.get(event.id) ?? "")) + settledLine(event.line));
    if (event.type === "start") {
      if ("drvPath" in event.activity) this.#names.set(event.id, `${shortName(event.activity.drvPath)}> `);
      const { level, text } = announcement(event.activity);
      this.#say(level, `${text}...`);
    }
  }

  #say(level: Level, text: string): void {
    if (LEVELS.indexOf(level) > this.verbosity) return;
    this.#line(level === "warning" ? `${this.#style.magenta("warning:")} ${text}` : text);
  }

  #line(text: string): void {
    this.output.flush();
    writeFully(2, `${sanitise(text, wantsColour(2, this.#env))}\n`);
  }
}
