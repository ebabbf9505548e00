import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import type { Machine } from "./machine.ts";

/** Starts a daemon for the machine's store, and returns its URL. `settings` apply to the daemon alone. */
export async function startDaemon(machine: Machine, settings: string[] = [], command = ["nix", "daemon"]) {
  const socket = join(machine.root, "socket");
  const child = machine.start(command, { env: { NIX_DAEMON_SOCKET_PATH: socket, NIX_CONFIG: settings.join("\n") } });
  child.stderr.resume();
  await until(() => isListening(socket));
  return { url: `unix://${socket}`, socket, child };
}

/** A socket's file is there a moment before it takes connections. */
function isListening(socket: string) {
  const sockets = readFileSync("/proc/net/unix", "utf8").split("\n");
  return sockets.some((line) => line.includes(" 00010000 ") && line.endsWith(` ${socket}`));
}

export function until(condition: () => unknown) {
  return expect.poll(condition, { timeout: 60_000, interval: 20 }).toBeTruthy();
}

/** The `remote-store` of a further store that has the machine's store directory, and where its copy of a path is. */
export function farStore(machine: Machine, name = "far") {
  const root = join(machine.root, name);
  const url = `local?real=${root}/store&state=${root}/state&log=${root}/log`;
  return { url, encoded: encodeURIComponent(url), locate: (path: string) => path.replace(machine.root, root) };
}
