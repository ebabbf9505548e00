import { existsSync, readFileSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { Machine } from "../support/machine.ts";
import { litterOf, manyFiles, SETTINGS, withRootedPath } from "./aftermath.ts";

const half = (response: ServerResponse, nar: Buffer, then?: () => void) =>
  response.writeHead(200, { "content-length": nar.length }).write(nar.subarray(0, nar.length >> 1), then);

const FAULTS: [RegExp, (response: ServerResponse, nar: Buffer) => unknown][] = [
  [/429/, (response) => response.writeHead(429).end()],
  [/503/, (response) => response.writeHead(503).end()],
  [/stalled|no data|timed out/i, (response, nar) => half(response, nar)],
  [/closed|cut short|ended/i, (response, nar) => half(response, nar, () => response.destroy())],
  [/hash mismatch/, (response, nar) => response.end(nar.toString("latin1").replace("good", "evil"), "latin1")],
];

test("a cache that refuses, stalls, stops short or lies changes nothing, and works again once it is mended", async () => {
  const machine = new Machine(manyFiles("tree", "good", 50), [
    ...SETTINGS,
    "download-attempts = 1",
    "stalled-download-timeout = 1",
  ]);
  const expectNothingLost = await withRootedPath(machine);
  const folder = `${machine.root}/cache`;
  const path = await machine.nix("store", "add", "--store", `file://${folder}?compression=none`, "tree");
  let fault: (typeof FAULTS)[number][1] | undefined;
  const server = createServer(({ url = "" }, response) => {
    if (!existsSync(folder + url)) response.writeHead(404).end();
    else if (fault && url.startsWith("/nar/")) fault(response, readFileSync(folder + url));
    else response.end(readFileSync(folder + url));
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close().closeAllConnections());
  const command = [
    "nix",
    "build",
    path,
    "--substituters",
    `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
  ];

  for (const [cause, answer] of FAULTS) {
    fault = answer;
    expect(await machine.fails(command)).toMatch(cause);
    expect([existsSync(path), await litterOf(machine)]).toEqual([false, []]);
    await expectNothingLost();
  }
  fault = undefined;
  await machine.ok(command);
  await expectNothingLost();
});
