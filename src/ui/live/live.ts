import type { Environment } from "../../base/directories.ts";
import type { FirnEvent } from "../../base/events.ts";
import type { Style } from "../style.ts";
import { Progress } from "./progress.ts";
import { Region } from "./region.ts";
import { type Row, rowsOf, waitRows } from "./rows.ts";
import type { Spinner } from "./spinner.ts";
import { summaryText, totalsText } from "./totals.ts";
import type { drawTree } from "./tree-view.tsx";

/** Work that ends within this time draws nothing. */
const MOMENT_MS = 400;
const SPINNER_FRAME_MS = 100;
const TREE_FRAME_MS = 250;
const RATE_WINDOW_MS = 3000;
const TALLEST = 30;

/** The live display on a terminal: a spinner for a single wait, and a tree or a bar for more. */
export class Live {
  readonly #shape: "tree" | "bar";
  readonly #style: Style;
  readonly #write: (text: string) => void;
  readonly #region: Region;
  #progress: Progress | undefined;
  #timer: NodeJS.Timeout | undefined;
  #samples: { time: number; bytes: number }[] = [];
  #lines: readonly string[] = [];
  #hasDrawn = false;
  #pauses = 0;
  #spinner: Spinner | undefined;
  #drawTree: typeof drawTree | undefined;

  constructor(shape: "tree" | "bar", style: Style, write: (text: string) => void, env: Environment) {
    this.#shape = shape;
    this.#style = style;
    this.#write = write;
    this.#region = new Region(write, env);
  }

  show(event: FirnEvent): void {
    if (event.type === "start" || event.type === "plan") {
      this.#progress ??= new Progress(performance.now());
      this.#timer ??= setTimeout(this.#tick, MOMENT_MS).unref();
    }
    this.#progress?.apply(event, performance.now());
  }

  /** Clears the way for other text. The display comes back below it. */
  makeWay(): void {
    this.#region.erase();
    if (this.#lines.length > 0) setImmediate(() => this.#paint());
  }

  /** Ends the display if no work is going on, so that a result comes after the summary. */
  settle(): void {
    if (this.#progress?.busy) this.makeWay();
    else this.finish(true);
  }

  /** Keeps off the screen until the function that it returns is called. */
  pause(): () => void {
    this.#pauses++;
    this.settle();
    return () => this.#pauses--;
  }

  /** Leaves one line in place of the display, if there was one. */
  finish(succeeded: boolean): void {
    clearTimeout(this.#timer);
    this.#region.erase();
    const summary = this.#hasDrawn && this.#progress && summaryText(this.#progress, performance.now(), succeeded);
    if (summary) this.#write(`\r${succeeded ? this.#style.green("✓") : this.#style.red("✗")} ${summary}\x1b[K\n`);
    if (this.#hasDrawn) {
      process.stderr.off("resize", this.#resize);
      process.off("SIGTSTP", this.#suspend);
    }
    this.#progress = this.#timer = undefined;
    this.#lines = this.#samples = [];
    this.#hasDrawn = false;
  }

  readonly #tick = async (): Promise<void> => {
    const progress = this.#progress;
    if (!progress) return;
    const single = progress.work.size === 0 || this.#shape === "bar";
    const wanted = progress.busy && this.#pauses === 0;
    if (wanted && single) this.#spinner ??= new (await import("./spinner.ts")).Spinner();
    if (wanted && !single) this.#drawTree ??= (await import("./tree-view.tsx")).drawTree;
    // The work may have ended while those were loading.
    if (progress !== this.#progress) return;
    this.#lines = wanted || this.#isBetweenJobs(progress) ? this.#frame(progress, single) : [];
    this.#paint();
    this.#timer = setTimeout(this.#tick, single ? SPINNER_FRAME_MS : TREE_FRAME_MS).unref();
  };

  #isBetweenJobs({ work }: Progress): boolean {
    return this.#lines.length > 0 && [...work.values()].some(({ state }) => state === "waiting");
  }

  #frame(progress: Progress, single: boolean): readonly string[] {
    const now = performance.now();
    // The last column stays empty, because terminals differ on what writing to it does.
    const columns = Math.max(1, (process.stderr.columns || 80) - 1);
    const height = Math.max(1, Math.min(TALLEST, (process.stderr.rows || 24) - 4));
    const totals = totalsText(progress, now, this.#rate(progress, now));
    const style = this.#style;
    if (!single) return this.#drawTree?.({ rows: rowsOf(progress, now, height), totals, columns, style }) ?? [];
    const [text, status] =
      progress.work.size > 0 ? barParts(rowsOf(progress, now, 1e3), totals) : waitParts(progress, now);
    return (text && this.#spinner?.draw(text, status, columns, style)) || [];
  }

  #rate({ copied }: Progress, now: number): number {
    this.#samples = [...this.#samples.filter(({ time }) => now - time < RATE_WINDOW_MS), { time: now, bytes: copied }];
    const { time, bytes } = this.#samples[0]!;
    return now > time ? ((copied - bytes) * 1000) / (now - time) : 0;
  }

  #paint(): void {
    if (this.#lines.length === 0 || this.#pauses > 0) {
      this.#region.erase();
      return;
    }
    if (!this.#hasDrawn) {
      process.stderr.on("resize", this.#resize);
      process.once("SIGTSTP", this.#suspend);
    }
    this.#hasDrawn = true;
    this.#region.draw(this.#lines);
  }

  readonly #resize = (): void => {
    this.#region.eraseRewrapped(process.stderr.columns || 80);
    this.#lines = [];
  };

  readonly #suspend = (): void => {
    this.#region.erase();
    process.kill(process.pid, "SIGTSTP");
    process.once("SIGTSTP", this.#suspend);
  };
}

/** The latest wait, which is what the others are waiting for. */
function waitParts(progress: Progress, now: number): [text: string, status: string] {
  const row = waitRows(progress, now).at(-1);
  return [row?.name ?? "", row?.status ?? ""];
}

function barParts(rows: readonly Row[], totals: string): [text: string, status: string] {
  const row = rows.findLast(({ look }) => ["running", "download", "upload"].includes(look));
  return [[`[${totals}]`, row?.name, row?.detail].filter(Boolean).join("  "), ""];
}
