import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, rmSync } from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { dirname } from "node:path";
import { Channel } from "../base/channel.ts";
import type { Context } from "../base/context.ts";
import { FirnError, messageOf } from "../base/errors.ts";
import { makeFolders } from "../base/make-folders.ts";
import { packageFile } from "../base/package.ts";
import { atSocketPath } from "../base/socket-path.ts";
import { openStore, resolveStoreUrl } from "../store/open.ts";
import { printStoreUrl } from "../store/url.ts";
import { callerOf, standingOf } from "./callers.ts";
import type { Assignment } from "./connection-process.ts";
import { refuseCaller } from "./worker-server.ts";

const SYSTEMD_FIRST_FD = 3;

/**
 * Serves the daemon's socket until the context is aborted. Each caller gets a process of its own, so that none can
 * stall or crash another. `forcedTrust` overrides `trusted-users`.
 */
export async function listen(context: Context, forcedTrust: boolean | undefined): Promise<void> {
  const { settings, events, directories, env, cwd, signal } = context;
  const url = resolveStoreUrl(context);
  // "The daemon" would be this very process.
  settings.set(
    "store",
    printStoreUrl(url.scheme === "unix" && url.location === "" ? { ...url, scheme: "local" } : url),
  );
  await (await openStore(context)).close();

  // One is always started ahead, so that a caller does not wait for Node.
  let spare = startProcess(context);
  const accept = (socket: Socket): void => {
    const caller = callerOf(socket);
    const standing = standingOf(settings, caller);
    if (standing === "refused") {
      const error = new FirnError(`user '${caller.user}' is not allowed to connect to the Nix daemon`);
      events.warn(error.message);
      void refuseCaller(new Channel(socket.resume(), socket), error);
      return;
    }
    const trusted = forcedTrust ?? standing === "trusted";
    events.say("info", `accepted connection from pid ${caller.pid}, user ${caller.user}${trusted ? " (trusted)" : ""}`);
    const assignment: Assignment = { settings: settings.overrides(), directories, env, cwd, trusted };
    (spare.connected ? spare : startProcess(context)).send(assignment, socket, (error) => error && socket.destroy());
    spare = startProcess(context);
  };

  const server = createServer({ pauseOnConnect: true }, (socket) => {
    socket.on("error", () => {});
    try {
      accept(socket);
    } catch (error) {
      events.warn(`cannot serve a connection: ${messageOf(error)}`);
      socket.destroy();
    }
  });
  try {
    await bind(server, context);
    server.on("error", (error) => events.warn(`cannot accept a connection: ${messageOf(error)}`));
    if (!signal.aborted) await once(signal, "abort");
  } finally {
    server.close();
    spare.kill();
  }
}

async function bind(server: Server, { env, directories: { daemonSocket } }: Context): Promise<void> {
  if (env.LISTEN_FDS && env.LISTEN_PID === String(process.pid)) {
    if (env.LISTEN_FDS !== "1")
      throw new FirnError(`systemd passed ${env.LISTEN_FDS} sockets, and the daemon serves one`);
    await once(server.listen({ fd: SYSTEMD_FIRST_FD }), "listening");
    return;
  }
  makeFolders(dirname(daemonSocket));
  rmSync(daemonSocket, { force: true });
  await atSocketPath(daemonSocket, (address) => once(server.listen(address), "listening"));
  chmodSync(daemonSocket, 0o666);
}

function startProcess({ env, events }: Context): ChildProcess {
  const child = spawn(process.execPath, [packageFile("dist/connection-process.js")], {
    env,
    stdio: ["ignore", "ignore", "inherit", "ipc"],
  });
  return child.on("error", (error) => events.warn(`cannot serve a connection: ${messageOf(error)}`));
}
