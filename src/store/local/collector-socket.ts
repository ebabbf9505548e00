// While the collector runs, other processes tell it of new roots here: a path and a newline, answered by "1".

import { once } from "node:events";
import { chmodSync, rmSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { dirname } from "node:path";
import { isSystemError } from "../../base/errors.ts";
import { makeFolders } from "../../base/make-folders.ts";
import { atSocketPath } from "../../base/socket-path.ts";

const LONGEST_LINE = 4096;

/** True once the collector has confirmed every path; false if it is not listening, or no longer. */
export async function announceRoots(file: string, paths: readonly string[], signal: AbortSignal): Promise<boolean> {
  try {
    const socket = await atSocketPath(file, async (path) => {
      const socket = connect({ path, signal });
      await once(socket, "connect");
      return socket;
    });
    socket.write(paths.map((path) => `${path}\n`).join(""));
    let confirmed = 0;
    for await (const answer of socket) {
      confirmed += answer.length;
      if (confirmed >= paths.length) return true;
    }
  } catch (error) {
    if (!isSystemError(error, "ENOENT", "ECONNREFUSED", "ECONNRESET", "EPIPE", "EAGAIN")) throw error;
  }
  return false;
}

/** Confirms each path once `admit` is done with it. Returns the function that stops listening. */
export async function listenForRoots(file: string, admit: (path: string) => Promise<void>): Promise<() => void> {
  const clients = new Set<Socket>();
  const server = createServer((client) => {
    clients.add(client);
    // A client that leaves or sends nonsense harms only itself.
    serve(client, admit)
      .catch(() => client.destroy())
      .finally(() => clients.delete(client));
  });
  makeFolders(dirname(file));
  rmSync(file, { force: true });
  await atSocketPath(file, (address) => once(server.listen(address), "listening"));
  chmodSync(file, 0o666);
  return () => {
    server.close();
    for (const client of clients) client.destroy();
  };
}

async function serve(client: Socket, admit: (path: string) => Promise<void>): Promise<void> {
  let partial = "";
  for await (const text of client.setEncoding("utf8")) {
    const lines = (partial + text).split("\n");
    partial = lines.pop()!;
    if (partial.length > LONGEST_LINE) return;
    await Promise.all(lines.map(admit));
    client.write("1".repeat(lines.length));
  }
}
