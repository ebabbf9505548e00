import type { ErrorReport, SourceLocation } from "../base/errors.ts";
import type { Activity, FirnEvent, PlannedWork } from "../base/events.ts";
import { announcement } from "./activity-text.ts";
import { rank } from "./log-options.ts";
import { messageText, type Voice } from "./text-log.ts";

// The numbers and field orders of Nix's `internal-json` format, which monitors such as nix-output-monitor read.
const ACTIVITY = {
  evaluate: 0,
  wait: 0,
  copy: 100,
  download: 101,
  upload: 101,
  realise: 102,
  allCopies: 103,
  allBuilds: 104,
  build: 105,
  substitute: 108,
  query: 109,
  "post-build-hook": 110,
  fetch: 112,
} as const;
const RESULT = { buildLog: 101, phase: 104, progress: 105, expected: 106, hookLog: 107 } as const;

type Fields = readonly (string | number)[];

/** One of Nix's activities that count others. */
interface Tally {
  readonly id: number;
  done: number;
  expected: number;
  running: number;
  failed: number;
}

// Ids for activities that Nix has and Firn does not.
const REALISE = -1;
const ALL_BUILDS = -2;
const ALL_COPIES = -3;

/** Turns events into the lines of `internal-json`, without their `@nix` prefix. */
export class JsonLog {
  readonly #voice: Voice;
  readonly #write: (line: string) => void;
  readonly #kinds = new Map<number, Activity["kind"]>();
  readonly #tallies = new Map<Activity["kind"], Tally>();

  constructor(voice: Voice, write: (line: string) => void) {
    this.#voice = voice;
    this.#write = write;
  }

  show(event: FirnEvent): void {
    const { mode, style } = this.#voice;
    switch (event.type) {
      case "message":
        if (rank(event.level) > mode.verbosity) break;
        this.#send({ action: "msg", level: rank(event.level), msg: messageText(event.level, event.text, style) });
        break;
      case "error":
        this.#error(event.error);
        break;
      case "plan":
        this.#plan(event.plan);
        break;
      case "start":
        this.#start(event.id, event.activity, event.parent);
        break;
      case "progress":
        this.#result(event.id, RESULT.progress, [event.done, event.expected ?? 0, 0, 0]);
        break;
      case "phase":
        this.#result(event.id, RESULT.phase, [event.phase]);
        break;
      case "log":
        this.#result(event.id, this.#kinds.get(event.id) === "build" ? RESULT.buildLog : RESULT.hookLog, [event.line]);
        break;
      case "stop":
        this.#stop(event.id, event.failed);
    }
  }

  close(): void {
    if (this.#tallies.size === 0) return;
    this.#tallies.clear();
    for (const id of [ALL_COPIES, ALL_BUILDS, REALISE]) this.#send({ action: "stop", id: wireId(id) });
  }

  #error(error: ErrorReport): void {
    const { column, file, line } = position(error.location);
    const trace = error.trace?.length
      ? error.trace.map(({ location, message }) => ({ ...position(location), raw_msg: message }))
      : undefined;
    const msg = this.#voice.describe(error);
    this.#send({ action: "msg", column, file, level: 0, line, msg, raw_msg: error.message, trace });
  }

  #plan({ builds, substitutions, downloadSize, narSize }: PlannedWork): void {
    if (this.#tallies.size === 0) {
      this.#open(REALISE, ACTIVITY.realise);
      this.#open(ALL_BUILDS, ACTIVITY.allBuilds);
      this.#open(ALL_COPIES, ACTIVITY.allCopies);
      this.#tallies.set("build", { id: ALL_BUILDS, done: 0, expected: 0, running: 0, failed: 0 });
      this.#tallies.set("substitute", { id: ALL_COPIES, done: 0, expected: 0, running: 0, failed: 0 });
    }
    this.#count("build", (tally) => (tally.expected += builds.length));
    this.#count("substitute", (tally) => (tally.expected += substitutions.length));
    this.#result(REALISE, RESULT.expected, [ACTIVITY.download, downloadSize]);
    this.#result(REALISE, RESULT.expected, [ACTIVITY.copy, narSize]);
  }

  #start(id: number, activity: Activity, parent: number | undefined): void {
    const { level, text } = announcement(activity);
    this.#kinds.set(id, activity.kind);
    this.#open(id, ACTIVITY[activity.kind], { fields: fieldsOf(activity), level: rank(level), parent, text });
    this.#count(activity.kind, (tally) => tally.running++);
  }

  #stop(id: number, failed: boolean): void {
    this.#send({ action: "stop", id: wireId(id) });
    this.#count(this.#kinds.get(id), (tally) => {
      tally.running--;
      tally[failed ? "failed" : "done"]++;
    });
    this.#kinds.delete(id);
  }

  #open(
    id: number,
    type: number,
    details: { fields?: Fields | undefined; level?: number; parent?: number | undefined; text?: string } = {},
  ): void {
    const { fields, level = 0, parent, text = "" } = details;
    this.#send({ action: "start", fields, id: wireId(id), level, parent: parent ? wireId(parent) : 0, text, type });
  }

  #count(kind: Activity["kind"] | undefined, change: (tally: Tally) => void): void {
    const tally = kind && this.#tallies.get(kind);
    if (!tally) return;
    change(tally);
    this.#result(tally.id, RESULT.progress, [tally.done, tally.expected, tally.running, tally.failed]);
  }

  #result(id: number, type: number, fields: Fields): void {
    this.#send({ action: "result", fields, id: wireId(id), type });
  }

  /** Keys are written in sorted order, as Nix writes them. */
  #send(message: object): void {
    const wellFormed = (_: string, value: unknown): unknown =>
      typeof value === "string" ? value.replace(/\p{Surrogate}/gu, "\ufffd") : value;
    this.#write(JSON.stringify(message, wellFormed));
  }
}

/** Unique among the processes that share a log file. */
function wireId(id: number): number {
  return process.pid * 2 ** 30 + id - ALL_COPIES;
}

function fieldsOf(activity: Activity): Fields | undefined {
  switch (activity.kind) {
    case "build":
      return [activity.drvPath, activity.machine ?? "", 1, 1];
    case "copy":
      return [activity.path, activity.from, activity.to];
    case "download":
    case "upload":
      return [activity.url];
    case "query":
    case "substitute":
      return [activity.path, activity.store];
    case "post-build-hook":
      return [activity.drvPath];
    default:
      return undefined;
  }
}

function position(location: SourceLocation | undefined): Record<"column" | "file" | "line", string | number | null> {
  return { column: location?.column ?? null, file: location?.file ?? null, line: location?.line ?? null };
}
