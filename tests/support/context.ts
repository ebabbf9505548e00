import { join } from "node:path";
import { findDirectories } from "../../src/base/directories.ts";
import { Events, type FirnEvent } from "../../src/base/events.ts";
import { type SettingOverrides, Settings } from "../../src/base/settings/settings.ts";
import { scratch } from "./scratch.ts";

/** The variables that put a home, a configuration and a store inside `root`. */
export function environmentIn(root: string): Record<string, string> {
  return {
    PATH: process.env.PATH ?? "",
    HOME: join(root, "home"),
    NIX_CONF_DIR: join(root, "etc"),
    NIX_STORE_DIR: join(root, "store"),
    NIX_STATE_DIR: join(root, "state"),
    NIX_LOG_DIR: join(root, "log"),
  };
}

/** A context that lives in a scratch folder, knows no substituter or registry, and records its events. */
export function testContext(settings: SettingOverrides = {}) {
  const cwd = scratch();
  const env = environmentIn(cwd);
  const events = new Events();
  const emitted: FirnEvent[] = [];
  events.subscribe((event) => emitted.push(event));
  const controller = new AbortController();
  return {
    settings: new Settings({ substituters: [], "flake-registry": "", ...settings }),
    directories: findDirectories(env),
    signal: controller.signal,
    controller,
    events,
    emitted,
    env,
    cwd,
  };
}
