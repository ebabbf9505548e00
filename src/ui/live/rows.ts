import { announcement, shortName } from "../activity-text.ts";
import { durationText, sizeText } from "../quantities.ts";
import { sanitise, settledLine } from "../style.ts";
import type { Job, Progress } from "./progress.ts";

/** One line of the tree, before it is coloured and cut to the window's width. */
export interface Row {
  /** The lines that join it to the row that needs it. */
  readonly guide: string;
  readonly look: Job["state"] | "download" | "upload";
  readonly name: string;
  readonly status: string;
  /** The builder's last line. */
  readonly detail: string;
  /** Set on a row that is a sentence, and so not part of the table. */
  readonly wide?: boolean;
}

/** What ends sooner than this would only flicker. */
const GLIMPSE_MS = 200;
const DEEPEST_GUIDE = 8;

/** At most `height` rows: the whole tree if it fits, or else the branches that lead to work, or else that work alone. */
export function rowsOf(progress: Progress, now: number, height: number): Row[] {
  const waits = waitRows(progress, now);
  const room = height - waits.length;
  const jobs = [...progress.work.values()];
  const active = jobs.filter(({ state }) => state === "running" || state === "failed");
  const parents = parentsOf(jobs);
  const shown = [jobs, withAncestors(active, parents)].find(({ length }) => length <= room);
  const work = shown ? treeRows(shown, parents, now) : active.map((job) => rowOf(job, "", now));
  const rows = [...waits, ...work];
  if (rows.length <= height) return rows;
  return [...rows.slice(0, Math.max(0, height - 1)), sentence(`and ${rows.length - height + 1} more`, "", "waiting")];
}

/** Evaluations, fetches and other waits. Lookups in caches are many and brief, so they share a row. */
export function waitRows({ others }: Progress, now: number): Row[] {
  const queries = [...others].filter(({ activity }) => activity?.kind === "query");
  const lasting = [...others].filter((job) => job.activity?.kind !== "query" && now - job.started >= GLIMPSE_MS);
  return [
    ...lasting.map((job) => sentence(announcement(job.activity!).text, statusOf(job, now))),
    ...queries
      .slice(0, 1)
      .map(({ activity }) => sentence(`querying ${activity?.kind === "query" && activity.store}`, "")),
  ];
}

function sentence(text: string, status: string, look: Row["look"] = "running"): Row {
  return { guide: "", look, name: oneLine(text), status, detail: "", wide: true };
}

/** Hangs each job below the first that needs it, going down from those that nothing needs. */
function parentsOf(jobs: readonly Job[]): Map<Job, Job> {
  const needed = new Set(jobs.flatMap(({ needs }) => needs));
  const queue = jobs.filter((job) => !needed.has(job));
  const parents = new Map<Job, Job>();
  for (const job of queue) {
    for (const need of job.needs) {
      if (parents.has(need)) continue;
      parents.set(need, job);
      queue.push(need);
    }
  }
  return parents;
}

function withAncestors(jobs: readonly Job[], parents: ReadonlyMap<Job, Job>): Job[] {
  const all = new Set(jobs);
  for (const job of all) all.add(parents.get(job) ?? job);
  return [...all];
}

function treeRows(jobs: readonly Job[], parents: ReadonlyMap<Job, Job>, now: number): Row[] {
  const below = (parent: Job | undefined, indent: string): Row[] => {
    const children = jobs.filter((job) => parents.get(job) === parent);
    children.sort((a, b) => shortName(a.path!).localeCompare(shortName(b.path!)));
    return children.flatMap((job, index) => {
      const [joint, stem] = !parent ? ["", ""] : index < children.length - 1 ? ["├─ ", "│  "] : ["└─ ", "   "];
      const deeper = indent.length < DEEPEST_GUIDE * stem.length ? indent + stem : indent;
      return [rowOf(job, indent + joint, now), ...below(job, deeper)];
    });
  };
  return below(undefined, "");
}

function rowOf(job: Job, guide: string, now: number): Row {
  const { activity, state, lastLine = "" } = job;
  const sending = activity?.kind === "copy" && announcement(activity).text.includes("' to '");
  const look = state === "running" && job.kind === "transfer" ? (sending ? "upload" : "download") : state;
  const detail = state === "done" ? "" : oneLine(settledLine(lastLine));
  return { guide, look, name: shortName(job.path!), status: statusOf(job, now), detail };
}

function statusOf(job: Job, now: number): string {
  const { activity, state, amount, phase } = job;
  if (state === "waiting") {
    const left = job.needs.filter((need) => need.state !== "done").length;
    return left > 0 ? `waiting for ${left}` : "queued";
  }
  const elapsed = (state === "running" ? now : job.ended) - job.started;
  if (state === "failed") return `failed after ${durationText(elapsed)}`;
  if (state === "done") return job.kind === "transfer" && amount ? sizeText(amount.done) : durationText(elapsed);
  if (amount && activity?.kind !== "wait")
    return `${sizeText(amount.done, amount.expected)} at ${sizeText((amount.done * 1000) / Math.max(elapsed, 1))}/s`;
  const machine = activity?.kind === "build" && activity.machine && `on ${activity.machine}`;
  const items = amount && [amount.done, amount.expected].filter((value, index) => index === 0 || value > 0).join("/");
  return oneLine([durationText(elapsed), phase, items, machine].filter(Boolean).join(" "));
}

function oneLine(text: string): string {
  return sanitise(text.slice(0, 1000), false)
    .replace(/\p{Surrogate}/gu, "\ufffd")
    .replace(/\s+/g, " ")
    .trim();
}
