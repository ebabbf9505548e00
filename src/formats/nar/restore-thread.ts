import { parentPort, workerData } from "node:worker_threads";
import { reportOf } from "../../base/errors.ts";
import { NarParser } from "./parse.ts";
import { TreeWriter } from "./restore.ts";
import type { Assignment, Reply, Request } from "./restore-aside.ts";

const { target, options, ring } = workerData as Assignment;
const parser = new NarParser(new TreeWriter(target, options));
const port = parentPort!;

port.on("message", (request: Request) => {
  try {
    if (request === "end") parser.end();
    else parser.writeAll(ring.subarray(request.start, request.end));
    port.postMessage(undefined satisfies Reply);
  } catch (error) {
    port.postMessage(reportOf(error) satisfies Reply);
    port.close();
  }
});
