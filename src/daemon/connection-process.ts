// Waits for the listener to hand it one caller's socket, serves that caller, and exits.
import type { Socket } from "node:net";
import { Channel } from "../base/channel.ts";
import type { Context } from "../base/context.ts";
import { interrupted, messageOf } from "../base/errors.ts";
import { koffi } from "../base/libc.ts";
import { type SettingOverrides, Settings } from "../base/settings/settings.ts";
import { serveWorkerProtocol } from "./worker-server.ts";

export interface Assignment extends Pick<Context, "directories" | "env" | "cwd"> {
  readonly settings: SettingOverrides;
  readonly trusted: boolean;
}

process.once("message", async ({ settings, trusted, ...surroundings }: Assignment, socket: Socket | undefined) => {
  if (!socket) process.exit(0);
  const stopping = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => stopping.abort(interrupted()));
  try {
    const context = { ...surroundings, settings: new Settings(settings), signal: stopping.signal };
    await serveWorkerProtocol(context, new Channel(socket, socket), trusted);
  } catch (error) {
    process.stderr.write(`dropped a connection: ${messageOf(error)}\n`);
  }
  process.exit(0);
});

// While nobody is waiting, load what every caller needs.
koffi();
void import("../store/local/local-store.ts");
