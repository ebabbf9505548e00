import { stripVTControlCharacters } from "node:util";
import { encodeText } from "../base/bytes.ts";
import type { Context } from "../base/context.ts";
import type { RunningActivity } from "../base/events.ts";
import type { StorePath } from "../formats/store-path.ts";
import { BuildFault } from "./fault.ts";
import { LineSplitter } from "./lines.ts";
import { LogFile } from "./log-file.ts";

const STRUCTURED_PREFIX = "@nix ";
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Watches one running builder, here or on another machine: keeps its log, follows its phases, enforces its limits. */
export class Monitor {
  /** Aborted when the builder has to be stopped. If it broke a limit, the reason is a `BuildFault`. */
  readonly signal: AbortSignal;
  readonly #context: Context;
  readonly #drvPath: StorePath;
  readonly #activity: RunningActivity;
  readonly #controller = new AbortController();
  readonly #cancel = (): void => this.#controller.abort(this.#context.signal.reason);
  readonly #file: LogFile | undefined;
  readonly #lines = new LineSplitter((line) => this.#read(line));
  readonly #tail: string[] = [];
  readonly #deadline: NodeJS.Timeout | undefined;
  readonly #silence: NodeJS.Timeout | undefined;
  #size = 0;

  constructor(context: Context, logDir: string, drvPath: StorePath, activity: RunningActivity) {
    const { settings, signal } = context;
    signal.throwIfAborted();
    this.#context = context;
    this.#drvPath = drvPath;
    this.#activity = activity;
    this.#file = settings.get("keep-build-log") ? new LogFile(context, logDir, drvPath) : undefined;
    this.#deadline = this.#timeOutAfter(settings.get("timeout"), "");
    this.#silence = this.#timeOutAfter(settings.get("max-silent-time"), " of silence");
    this.signal = this.#controller.signal;
    signal.addEventListener("abort", this.#cancel);
  }

  write(data: Buffer): void {
    if (this.signal.aborted) return;
    const limit = this.#context.settings.get("max-build-log-size");
    this.#size += data.length;
    this.#silence?.refresh();
    try {
      if (limit > 0 && this.#size > limit) {
        const message = `building '${this.#drvPath}' was killed after writing more than ${limit} bytes of log output`;
        throw new BuildFault("log-limit-exceeded", message);
      }
      this.#file?.write(data);
      this.#lines.write(data);
    } catch (error) {
      this.#controller.abort(error);
    }
  }

  writeLine(line: string): void {
    this.write(encodeText(`${line}\n`));
  }

  /** Says that there is progress that the log does not show. */
  keepAlive(): void {
    this.#silence?.refresh();
  }

  /** For the report of a failure: the last lines, and the command that shows the rest. */
  excerpt(): string[] {
    this.#lines.flush();
    if (this.#tail.length === 0) return [];
    const command = this.#context.settings.hasFeature("nix-command") ? "nix log" : "nix-store -l";
    return [
      `Last ${this.#tail.length} log lines:`,
      ...this.#tail.map((line) => `> ${plainText(line)}`),
      ...(this.#file ? ["For full logs, run:", `  ${command} ${this.#drvPath}`] : []),
    ];
  }

  async close(): Promise<void> {
    clearTimeout(this.#deadline);
    clearTimeout(this.#silence);
    this.#context.signal.removeEventListener("abort", this.#cancel);
    this.#lines.flush();
    await this.#file?.close();
  }

  #timeOutAfter(seconds: number, manner: string): NodeJS.Timeout | undefined {
    const expire = (): void => {
      const headline = `building of '${this.#drvPath}' timed out after ${seconds} seconds${manner}`;
      this.#controller.abort(new BuildFault("timed-out", [headline, ...this.excerpt()].join("\n")));
    };
    return seconds > 0 ? setTimeout(expire, Math.min(seconds * 1000, LONGEST_TIMER_MS)) : undefined;
  }

  #read(line: string): void {
    if (line.startsWith(STRUCTURED_PREFIX)) this.#obey(line);
    else this.#show(line);
  }

  #obey(line: string): void {
    const { action, phase, msg } = parseStructured(line);
    if (action === "setPhase" && typeof phase === "string") this.#activity.phase(plainText(phase));
    else if (action === "msg" && typeof msg === "string") this.#show(msg);
    else if (typeof action !== "string") {
      this.#context.events.warn(
        `Unable to handle a JSON message from the derivation builder: ${plainText(line).slice(0, 200)}`,
      );
    }
  }

  #show(line: string): void {
    this.#activity.log(line);
    this.#tail.push(line);
    if (this.#tail.length > this.#context.settings.get("log-lines")) this.#tail.shift();
  }
}

function parseStructured(line: string): Partial<Record<"action" | "phase" | "msg", unknown>> {
  try {
    return { ...JSON.parse(line.slice(STRUCTURED_PREFIX.length)) };
  } catch {
    return {};
  }
}

/** What a terminal would be left showing, with nothing in it that a terminal would obey. */
function plainText(line: string): string {
  const shown = line.split("\r").findLast(Boolean) ?? "";
  return stripVTControlCharacters(shown.replace(/\x1b\].*?(\x07|\x1b\\|$)/g, "")).replace(
    /[\0-\b\n-\x1f\x7f-\x9f]/g,
    "",
  );
}
