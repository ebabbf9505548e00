import type { Activity, Level } from "../base/events.ts";

/** The line that announces an activity in a plain log, and the verbosity that it needs. */
export function announcement(activity: Activity): { level: Level; text: string } {
  switch (activity.kind) {
    case "evaluate":
      return { level: "talkative", text: `evaluating ${activity.what}` };
    case "fetch":
      return { level: "talkative", text: `fetching ${activity.what}` };
    case "download":
    case "upload":
      return { level: "talkative", text: `${activity.kind}ing '${activity.url}'` };
    case "query":
      return { level: "talkative", text: `querying info about '${activity.path}' on '${activity.store}'` };
    case "substitute":
      return { level: "debug", text: `substituting '${activity.path}' from '${activity.store}'` };
    case "copy":
      return { level: "info", text: `copying path '${activity.path}' ${direction(activity.from, activity.to)}` };
    case "build": {
      const what = `${activity.checking ? "checking outputs of" : "building"} '${activity.drvPath}'`;
      return { level: "info", text: activity.machine ? `${what} on '${activity.machine}'` : what };
    }
    case "post-build-hook":
      return { level: "talkative", text: `running post-build-hook for '${activity.drvPath}'` };
    case "wait":
      return { level: activity.level, text: activity.what };
  }
}

function direction(from: string, to: string): string {
  const isLocal = (store: string): boolean => /^(local|daemon|auto|unix)\b/.test(store);
  if (isLocal(from)) return `to '${to}'`;
  return isLocal(to) ? `from '${from}'` : `from '${from}' to '${to}'`;
}

/** `hello-2.12` for `/nix/store/…-hello-2.12.drv`. */
export function shortName(path: string): string {
  return path.replace(/^.*\/[^-/]*-/, "").replace(/\.drv$/, "");
}
