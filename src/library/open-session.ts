import { resolve } from "node:path";
import { findDirectories } from "../base/directories.ts";
import { toFirnError } from "../base/errors.ts";
import { Events } from "../base/events.ts";
import { loadSettings } from "../base/settings/load.ts";
import { LibrarySession } from "./library-session.ts";
import type { Session, SessionOptions } from "./types.ts";

/** Reads the configuration as the commands do. The store is opened when it is first needed. */
export async function openSession(options: SessionOptions = {}): Promise<Session> {
  try {
    const env = { ...(options.env ?? process.env) };
    const events = new Events();
    if (options.onEvent) events.subscribe(options.onEvent);
    const around = { env, events, cwd: resolve(options.cwd ?? "."), directories: findDirectories(env) };
    const overrides = Object.entries(options.settings ?? {}).map(([name, value]) => ({
      name,
      value: [value].flat().join(" "),
    }));
    const settings = loadSettings(around, overrides);
    if (options.impure || !settings.isSet("pure-eval")) settings.set("pure-eval", !options.impure);
    return new LibrarySession({ ...around, settings }, options);
  } catch (error) {
    throw toFirnError(error);
  }
}
