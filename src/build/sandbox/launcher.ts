import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { bufferOf } from "../../base/bytes.ts";
import { memoize } from "../../base/concurrency.ts";
import type { Environment } from "../../base/directories.ts";
import { FirnError } from "../../base/errors.ts";
import { packageFile } from "../../base/package.ts";
import type { Ending, Launch, Reply, Request } from "./protocol.ts";

/** No V8 thread may hold a lock when the launcher forks, and the less memory it has, the faster it does. */
const NODE_FLAGS = ["--single-threaded", "--v8-pool-size=1", "--max-semi-space-size=1", "--no-warnings"];

interface Pending {
  output(data: Buffer): void;
  resolve(ending: Ending): void;
  reject(error: FirnError): void;
}

/** Firn's end of the launcher process, which starts and watches builders. */
export class Launcher {
  readonly #process: ChildProcessWithoutNullStreams;
  readonly #pending = new Map<number, Pending>();
  #lastId = 0;
  #loss: FirnError | undefined;

  constructor(env: Environment) {
    if (process.platform !== "linux" || !["x64", "arm64"].includes(process.arch)) {
      const hint = "Send builds to a Linux machine with the setting 'builders'.";
      throw new FirnError("Firn runs builders only on Linux, on x86-64 or arm64", { kind: "unsupported", hint });
    }
    this.#process = spawn(process.execPath, [...NODE_FLAGS, packageFile("dist/launcher-process.js")], {
      // In a session of its own it outlasts a signal to Firn's group, and can clean up.
      detached: true,
      cwd: "/",
      env: { LD_LIBRARY_PATH: env.LD_LIBRARY_PATH },
    });
    let complaints = "";
    this.#process.stderr.on("data", (chunk) => {
      complaints += chunk;
    });
    this.#process.stdin.on("error", () => {});
    this.#process.on("error", (error) => this.#lose(error.message));
    this.#process.on("close", (code, signal) => this.#lose(signal ?? (complaints.trim() || `exit code ${code}`)));
    createInterface({ input: this.#process.stdout }).on("line", (line) => this.#receive(line));
  }

  /** Why sandboxes cannot be had here, if they cannot. `privileged` is for builds that run as a build user. */
  readonly sandboxObstacle = memoize(async (privileged: boolean): Promise<string | undefined> => {
    const ending = await this.#ask({ type: "probe", id: ++this.#lastId, privileged }, () => {});
    return ending.kind === "not-started" ? ending.reason : undefined;
  });

  /** Settles once nothing of the builder is left running. Aborting `signal` kills it. */
  async run(launch: Launch, output: (data: Buffer) => void, signal: AbortSignal): Promise<Ending> {
    signal.throwIfAborted();
    const id = ++this.#lastId;
    const kill = (): void => this.#send({ type: "kill", id });
    signal.addEventListener("abort", kill);
    try {
      return await this.#ask({ type: "launch", id, launch }, output);
    } finally {
      signal.removeEventListener("abort", kill);
    }
  }

  close(): void {
    this.#process.stdin.end();
  }

  #ask(request: Request, output: Pending["output"]): Promise<Ending> {
    return new Promise((resolve, reject) => {
      if (this.#loss) return reject(this.#loss);
      this.#pending.set(request.id, { output, resolve, reject });
      this.#send(request);
    });
  }

  #send(request: Request): void {
    this.#process.stdin.write(`${JSON.stringify(request)}\n`);
  }

  #receive(line: string): void {
    // A launcher that is killed may leave half a line.
    if (!line.endsWith("}")) return;
    const reply: Reply = JSON.parse(line);
    const pending = this.#pending.get(reply.id);
    if (reply.type === "output") pending?.output(bufferOf(reply.data));
    else if (this.#pending.delete(reply.id)) pending?.resolve(reply.ending);
  }

  #lose(reason: string): void {
    this.#loss ??= new FirnError(`the process that starts builders ended unexpectedly: ${reason}`);
    for (const { reject } of this.#pending.values()) reject(this.#loss);
    this.#pending.clear();
  }
}
