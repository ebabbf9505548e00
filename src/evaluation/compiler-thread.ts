// The Worker that compiles files ahead of the evaluator. See `CompileAhead`.
import { type MessagePort, workerData } from "node:worker_threads";
import { type CompilerJob, compileListed } from "./thread/compile-listed.ts";

const { port, job } = workerData as { port: MessagePort; job: CompilerJob };
for (const compiled of compileListed(job)) port.postMessage(compiled, [compiled.module.words.buffer as ArrayBuffer]);
