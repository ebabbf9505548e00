import type { Context } from "../base/context.ts";
import { messageOf } from "../base/errors.ts";
import { findSetting, Settings } from "../base/settings/settings.ts";
import type { ValueOf } from "../formats/wire/codec.ts";
import type { WORKER_OPERATIONS } from "../formats/wire/worker.ts";

type Options = ValueOf<typeof WORKER_OPERATIONS.setOptions.request>;

/** With these a caller can only give up on its own work sooner. */
const HARMLESS = ["timeout", "max-silent-time", "build-poll-interval", "connect-timeout"];
/** These say what the caller's own process does. */
const NOT_OURS = ["store", "experimental-features", "plugin-files", "ssh-auth-sock"];

/** Returns what applies a caller's options to `context.settings`. Limits come from the settings as they are now. */
export function optionsReceiver({ settings, events }: Context, trusted: boolean): (options: Options) => void {
  const approved = new Set(
    [...settings.get("substituters"), ...settings.get("trusted-substituters")].map(withoutSlash),
  );

  const restrict = (name: string, text: string, append: boolean): string | undefined => {
    if (HARMLESS.includes(name) || (name === "builders" && text === "")) return text;
    if (name === "substituters") {
      const urls = text.split(/\s+/).filter(Boolean);
      for (const url of urls.filter((url) => !approved.has(withoutSlash(url)))) {
        events.warnOnce(`ignoring untrusted substituter '${url}', you are not a trusted user`);
      }
      return urls.filter((url) => approved.has(withoutSlash(url))).join(" ");
    }
    if (append || !isCurrent(settings, name, text)) {
      events.warnOnce(
        `ignoring the client-specified setting '${name}', because it is a restricted setting and you are not a trusted user`,
      );
    }
    return undefined;
  };

  return (options) => {
    settings.set("keep-failed", options.keepFailed);
    settings.set("keep-going", options.keepGoing);
    settings.set("fallback", options.fallback);
    settings.set("max-jobs", options.maxJobs);
    settings.set("max-silent-time", options.maxSilentTime);
    settings.set("cores", options.cores);
    settings.set("substitute", options.substitute);
    for (const [spelling, given] of options.overrides) {
      const { name = spelling, append = false } = findSetting(spelling) ?? {};
      if (NOT_OURS.includes(name)) continue;
      try {
        const text = trusted ? given : restrict(name, given, append);
        if (text !== undefined) settings.assign(spelling, text);
      } catch (error) {
        events.warn(messageOf(error));
      }
    }
  };
}

/** Asking for what already holds deserves no warning. */
function isCurrent(settings: Settings, spelling: string, text: string): boolean {
  const name = findSetting(spelling)?.name;
  const asked = new Settings();
  return name !== undefined && asked.assign(name, text) && asked.text(name) === settings.text(name);
}

function withoutSlash(url: string): string {
  return url.replace(/\/+(?=\?|$)/, "");
}
