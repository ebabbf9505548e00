import { counted, durationText, sizeText } from "../quantities.ts";
import type { Job, Progress } from "./progress.ts";

type Counts = Record<Job["state"] | "all", number>;

function count({ work }: Progress, kind: Job["kind"]): Counts {
  const counts = { all: 0, waiting: 0, running: 0, done: 0, failed: 0 };
  for (const job of work.values()) {
    if (job.kind !== kind) continue;
    counts.all++;
    counts[job.state]++;
  }
  return counts;
}

function transferVerb({ work }: Progress): string {
  return [...work.values()].some(({ activity }) => activity?.kind === "copy") ? "copied" : "fetched";
}

/** Such as `2/5 built · 1/3 fetched · 1.0/8.2 MiB at 2.1 MiB/s · 4s`. */
export function totalsText(progress: Progress, now: number, bytesPerSecond: number): string {
  const builds = count(progress, "build");
  const transfers = count(progress, "transfer");
  const { copied, planned } = progress;
  const failed = builds.failed + transfers.failed;
  const size = sizeText(copied, planned >= copied ? planned : 0);
  return [
    builds.all > 0 && `${builds.done}/${builds.all} built`,
    transfers.all > 0 && `${transfers.done}/${transfers.all} ${transferVerb(progress)}`,
    failed > 0 && `${failed} failed`,
    copied > 0 && (bytesPerSecond > 0 ? `${size} at ${sizeText(bytesPerSecond)}/s` : size),
    durationText(now - progress.started),
  ]
    .filter(Boolean)
    .join(" · ");
}

/** Such as `built 2 derivations and fetched 3 paths (8.2 MiB) in 12s`. Undefined if nothing was built or copied. */
export function summaryText(progress: Progress, now: number, complete: boolean): string | undefined {
  if (progress.work.size === 0) return undefined;
  const size = progress.copied > 0 ? ` (${sizeText(progress.copied)})` : "";
  const part = (verb: string, { done, all }: Counts, noun: string, more = ""): string[] => {
    if ((complete ? done : all) === 0) return [];
    return [`${verb} ${complete ? counted(done, noun) : `${done} of ${counted(all, noun)}`}${more}`];
  };
  const parts = [
    ...part("built", count(progress, "build"), "derivation"),
    ...part(transferVerb(progress), count(progress, "transfer"), "path", size),
  ];
  return parts.length === 0 ? undefined : `${parts.join(" and ")} in ${durationText(now - progress.started)}`;
}
