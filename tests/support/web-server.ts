import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { collect } from "../../src/base/streams.ts";
import { writeFiles } from "./scratch.ts";

export type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;

/** An HTTP server on loopback that lasts until the test ends. `handler` can be replaced meanwhile. */
export async function webServer(handler: Handler) {
  const state = { url: "", handler, requests: [] as IncomingMessage[], close };
  const server = createServer((request, response) => {
    state.requests.push(request);
    state.handler(request, response);
  });
  function close() {
    server.closeAllConnections();
    server.close();
  }
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(close);
  state.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return state;
}

/** Serves a folder's files, and takes uploads into it. */
export function folderHandler(folder: string): Handler {
  return async (request, response) => {
    const name = decodeURIComponent(request.url ?? "");
    if (request.method === "PUT") writeFiles(folder, { [name]: await collect(request) });
    if (!existsSync(join(folder, name))) return response.writeHead(404).end();
    response.end(request.method === "GET" ? readFileSync(join(folder, name)) : undefined);
  };
}
