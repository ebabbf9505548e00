import { appendFileSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { type CompleterResult, createInterface, type Interface } from "node:readline";
import { isSystemError } from "../../base/errors.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { isTerminal } from "../../ui/terminal.ts";

const HISTORY_SIZE = 1000;

/** What reading gives when the user presses Ctrl-C. */
export const CANCELLED = Symbol("cancelled");

/** Reads standard input line by line: on a terminal with editing, history and completion. */
export class LineReader {
  complete: ((line: string) => Promise<CompleterResult>) | undefined;
  /** Called for a Ctrl-C that comes while no line is being read. */
  onInterrupt: (() => void) | undefined;
  readonly #interactive = isTerminal(0) && isTerminal(2);
  readonly #historyFile: string;
  readonly #readline: Interface;
  readonly #typed: (string | typeof CANCELLED)[] = [];
  #ended = false;
  #wake: (() => void) | undefined;

  constructor(historyFile: string, signal: AbortSignal) {
    this.#historyFile = historyFile;
    this.#readline = createInterface({
      input: process.stdin,
      output: this.#interactive ? process.stderr : undefined,
      terminal: this.#interactive,
      history: this.#interactive ? this.#loadHistory() : [],
      historySize: HISTORY_SIZE,
      crlfDelay: Infinity,
      signal,
      completer: (line: string, done: (error: null, result: CompleterResult) => void) => {
        const found = this.#wake && this.complete?.(line).catch(() => undefined);
        void Promise.resolve(found).then((result) => done(null, result ?? [[], line]));
      },
    });
    this.#readline.on("line", (line) => this.#push(line));
    this.#readline.on("SIGINT", () => this.#interrupt());
    this.#readline.on("close", () => {
      this.#ended = true;
      this.#wake?.();
    });
  }

  /** Undefined at the end of the input. */
  async read(prompt: string): Promise<string | typeof CANCELLED | undefined> {
    if (this.#typed.length === 0 && !this.#ended) {
      this.#readline.setPrompt(this.#interactive ? prompt : "");
      if (this.#interactive) process.stdin.setRawMode(true);
      this.#readline.prompt(true);
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      this.#wake = undefined;
      if (this.#ended && this.#interactive) process.stderr.write("\n");
    }
    return this.#typed.shift();
  }

  /** Gives the terminal back until the next `read`. */
  suspend(): void {
    if (!this.#ended) this.#readline.pause();
    if (this.#interactive) process.stdin.setRawMode(false);
  }

  #push(line: string | typeof CANCELLED): void {
    if (this.#interactive && line !== CANCELLED && line.trim() !== "") this.#remember(line);
    this.#typed.push(line);
    this.#wake?.();
  }

  #interrupt(): void {
    if (!this.#wake) {
      this.#typed.length = 0;
      this.onInterrupt?.();
      return;
    }
    this.#readline.write(null, { ctrl: true, name: "e" });
    this.#readline.write(null, { ctrl: true, name: "u" });
    process.stderr.write("\n");
    this.#push(CANCELLED);
  }

  // History is a convenience, so a file that cannot be read or written is no error.

  #loadHistory(): string[] {
    try {
      return readFileSync(this.#historyFile, "utf8").split("\n").filter(Boolean).slice(-HISTORY_SIZE).reverse();
    } catch (error) {
      if (isSystemError(error)) return [];
      throw error;
    }
  }

  #remember(line: string): void {
    try {
      makeFolders(dirname(this.#historyFile));
      appendFileSync(this.#historyFile, `${line}\n`, { mode: 0o600 });
    } catch (error) {
      if (!isSystemError(error)) throw error;
    }
  }
}
