import type { Activity, FirnEvent, PlannedWork } from "../../base/events.ts";

/** Something that gets a row. The activities that serve it, such as a substitution's download, report into it. */
export interface Job {
  /** Undefined while it is only planned. */
  activity?: Activity;
  /** The derivation or store path, for a build or a transfer. */
  readonly path?: string;
  readonly kind: "build" | "transfer" | "other";
  state: "waiting" | "running" | "done" | "failed";
  needs: readonly Job[];
  started: number;
  ended: number;
  phase?: string;
  lastLine?: string;
  /** Bytes, or items for a wait. */
  amount?: { readonly done: number; readonly expected: number; readonly downloaded: boolean };
}

interface Running {
  readonly job: Job;
  readonly activity: Activity;
  /** Whether the job ends with this activity. */
  readonly owner: boolean;
  reported: number;
}

/** The state of the work, as far as events have told it. */
export class Progress {
  /** Builds and transfers, by path. They stay after they end. */
  readonly work = new Map<string, Job>();
  /** Everything else, while it runs. */
  readonly others = new Set<Job>();
  readonly #running = new Map<number, Running>();
  readonly started: number;
  /** Bytes of store paths, unpacked. */
  copied = 0;
  planned = 0;

  constructor(now: number) {
    this.started = now;
  }

  get busy(): boolean {
    return this.#running.size > 0;
  }

  apply(event: FirnEvent, now: number): void {
    if (event.type === "plan") this.#plan(event.plan);
    if (event.type === "start") this.#start(event.id, event.activity, event.parent, now);
    const running = "id" in event ? this.#running.get(event.id) : undefined;
    if (!running) return;
    const { job } = running;
    if (event.type === "phase") job.phase = event.phase;
    if (event.type === "log" && /\S/.test(event.line)) job.lastLine = event.line;
    if (event.type === "progress") this.#advance(running, event.done, event.expected ?? 0);
    if (event.type === "stop") {
      this.#running.delete(event.id);
      if (!running.owner) return;
      Object.assign(job, { state: event.failed ? "failed" : "done", ended: now });
      this.others.delete(job);
    }
  }

  #plan({ builds, substitutions, narSize }: PlannedWork): void {
    this.planned += narSize;
    for (const path of substitutions) this.#jobFor(path, "transfer");
    const jobs = builds.map(({ drvPath, needs }) => ({ job: this.#jobFor(drvPath, "build"), needs }));
    for (const { job, needs } of jobs) job.needs = needs.flatMap((path) => this.work.get(path) ?? []);
  }

  #start(id: number, activity: Activity, parent: number | undefined, now: number): void {
    const outer = parent === undefined ? undefined : this.#running.get(parent)?.job;
    const job = this.#place(activity, outer);
    const owner = job.state !== "running";
    if (owner) Object.assign(job, { activity, state: "running", started: now });
    this.#running.set(id, { job, activity, owner, reported: 0 });
  }

  #place(activity: Activity, outer: Job | undefined): Job {
    if (activity.kind === "build") return this.#jobFor(activity.drvPath, "build");
    if (activity.kind === "substitute" || activity.kind === "copy") return this.#jobFor(activity.path, "transfer");
    if (outer && "url" in activity) return outer;
    const job = newJob("other");
    this.others.add(job);
    return job;
  }

  #jobFor(path: string, kind: Job["kind"]): Job {
    const known = this.work.get(path);
    if (known) return known;
    const job = { ...newJob(kind), path };
    this.work.set(path, job);
    return job;
  }

  #advance(running: Running, done: number, expected: number): void {
    const downloaded = running.activity.kind === "download";
    if (running.activity.kind === "copy") this.copied += Math.max(0, done - running.reported);
    running.reported = done;
    // A daemon reports both a download and what that unpacks to. The download is what one waits for.
    if (downloaded || !running.job.amount?.downloaded) running.job.amount = { done, expected, downloaded };
  }
}

function newJob(kind: Job["kind"]): Job {
  return { kind, state: "waiting", needs: [], started: 0, ended: 0 };
}
