import { existsSync } from "node:fs";
import { PassThrough } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Channel } from "../../src/base/channel.ts";
import { serveWorkerProtocol } from "../../src/daemon/worker-server.ts";
import { encode, encodeRequest, list, number } from "../../src/formats/wire/codec.ts";
import { WORKER, WORKER_OPERATIONS } from "../../src/formats/wire/worker.ts";
import { testContext } from "../support/context.ts";
import { startDaemon, until } from "../support/daemon.ts";
import { Machine, outcomeOf, script } from "../support/machine.ts";

test("a caller that reads no replies gets no more of them until it does", async () => {
  const [requests, replies] = [new PassThrough(), new PassThrough()];
  const serving = serveWorkerProtocol(testContext(), new Channel(requests, replies), false);
  const dialect = { storeDir: "", version: WORKER.newest };
  requests.write(encode(dialect, list(number), [WORKER.clientMagic, 0x126, 0, 0, 0]).subarray(8));
  // Each refusal quotes the link.
  const request = encodeRequest(dialect, WORKER_OPERATIONS.addIndirectRoot, "x".repeat(100_000));
  for (let sent = 0; sent < 100; sent++) requests.write(request);
  await until(() => replies.writableLength > 1 << 20);
  await sleep(100);
  expect(replies.writableLength).toBeLessThan(2 << 20);

  let received = 0;
  replies.on("data", (chunk) => (received += chunk.length));
  await until(() => received > 100 * 100_000);
  requests.end();
  await serving;
});

test("a caller that is suspended during a noisy build misses lines, is told so, and finds them in the log", async () => {
  const machine = new Machine({ "gate/closed": "" });
  const settings = [`extra-sandbox-paths = ${machine.path("gate")}`, "compress-build-log = false"];
  const { url } = await startDaemon(machine, settings);
  const noise = "head -c 20M /dev/zero | tr '\\0' x | fold -w 10000";
  const expression = script(
    "noisy",
    `echo waiting; until [ -e ${machine.path("gate/open")} ]; do sleep 0.05; done; ${noise}; echo; echo last line; touch $out`,
  );
  const output = await machine.nix("eval", "--raw", "--expr", `${expression}.outPath`);
  const client = machine.start(["nix-build", "--store", url, "--no-out-link", "-E", expression]);
  const ending = outcomeOf(client);
  await new Promise((resolve) => client.stderr.on("data", (chunk) => /^waiting/m.test(chunk) && resolve(undefined)));
  client.kill("SIGSTOP");
  machine.write({ "gate/open": "" });
  await until(() => existsSync(output));
  client.kill("SIGCONT");

  const { status, stderr } = await ending;
  expect([status, stderr.includes("last line"), stderr.includes("are left out")]).toEqual([0, false, true]);
  expect((await machine.nix("log", output)).slice(-9)).toBe("last line");
});
