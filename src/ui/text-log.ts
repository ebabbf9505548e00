import type { ErrorReport } from "../base/errors.ts";
import type { Activity, FirnEvent, Level } from "../base/events.ts";
import { announcement, shortName } from "./activity-text.ts";
import { type LogMode, rank } from "./log-options.ts";
import { type Style, settledLine } from "./style.ts";

/** How a log words things. */
export interface Voice {
  readonly mode: LogMode;
  readonly style: Style;
  describe(error: ErrorReport): string;
}

/** Turns events into plain lines. */
export class TextLog {
  readonly #voice: Voice;
  readonly #running = new Map<number, Activity>();

  constructor(voice: Voice) {
    this.#voice = voice;
  }

  lineFor(event: FirnEvent): string | undefined {
    switch (event.type) {
      case "message":
        return this.#shows(event.level) ? messageText(event.level, event.text, this.#voice.style) : undefined;
      case "error":
        return this.#voice.describe(event.error);
      case "start": {
        this.#running.set(event.id, event.activity);
        const { level, text } = announcement(event.activity);
        return this.#shows(level) ? `${text}...` : undefined;
      }
      case "log":
        return this.#builderLine(this.#running.get(event.id), settledLine(event.line));
      case "stop":
        this.#running.delete(event.id);
        return undefined;
      default:
        return undefined;
    }
  }

  #shows(level: Level): boolean {
    const { verbosity, terse } = this.#voice.mode;
    return rank(level) <= (terse ? rank("notice") : verbosity);
  }

  #builderLine(activity: Activity | undefined, line: string): string | undefined {
    const { mode, style } = this.#voice;
    if (!mode.buildLogs) return undefined;
    const hook = activity?.kind === "post-build-hook";
    if (mode.buildLogs === "bare" || !(activity && "drvPath" in activity))
      return hook ? `post-build-hook: ${line}` : line;
    const name = shortName(activity.drvPath).replace(/-[^a-zA-Z].*/, "");
    return `${style.faint(`${name}${hook ? " (post)" : ""}>`)} ${line}`;
  }
}

export function messageText(level: Level, text: string, style: Style): string {
  if (level !== "warning") return text;
  return `${style.yellow("warning:")} ${text.replace(/\n(?=.)/g, `\n${" ".repeat("warning: ".length)}`)}`;
}
