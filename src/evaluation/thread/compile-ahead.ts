import { availableParallelism } from "node:os";
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { Bytes } from "../../base/bytes.ts";
import { packageFile } from "../../base/package.ts";
import type { Module } from "../../language/code/instructions.ts";
import type { Dialect } from "../../language/dialect.ts";
import type { CodeCache } from "../../language/host.ts";
import { parentOf } from "../../language/paths.ts";
import type { CodePacks } from "./code-packs.ts";
import type { Compiled, CompilerJob } from "./compile-listed.ts";
import type { Files } from "./files.ts";

/** Fewer files are compiled in less time than a thread takes to start. */
const WORTH_A_THREAD = 200;

/**
 * Has another core compile the files of a long list, such as NixOS's modules. That thread starts from the end of the
 * list, and is stopped where it meets the evaluator. Its work is found by the hash of a text that the evaluator reads
 * for itself, so a wrong guess changes no result.
 */
export class CompileAhead implements CodeCache {
  #helper: { readonly worker: Worker; readonly port: MessagePort } | undefined;
  readonly #ready = new Map<string, Module>();

  constructor(
    private readonly packs: CodePacks,
    private readonly files: Files,
  ) {}

  find(key: Buffer): Module | undefined {
    const packed = this.packs.find(key);
    if (packed) return packed;
    this.#receive();
    const module = this.#ready.get(key.toString("latin1"));
    if (!module) return undefined;
    this.stop();
    this.packs.keep(key, module);
    return module;
  }

  keep(key: Buffer, module: Module): void {
    this.packs.keep(key, module);
  }

  expect(from: Bytes, listed: readonly Bytes[], { settings, globals }: Dialect): void {
    if (listed.length < WORTH_A_THREAD || availableParallelism() < 2) return;
    this.stop();
    const { mount, path } = this.files.open(parentOf(from), "follow");
    const { port1, port2 } = new MessageChannel();
    const job: CompilerJob = {
      tree: mount?.fetched.tree,
      folder: path,
      listed,
      settings: settings.overrides(),
      globals,
      packs: { folder: this.packs.folder, build: this.packs.build },
    };
    const options = { workerData: { job, port: port2 }, transferList: [port2] };
    const worker = new Worker(packageFile("dist/compiler-thread.js"), options);
    // The evaluator compiles whatever this thread does not.
    worker.on("error", () => {});
    this.#helper = { worker, port: port1 };
  }

  stop(): void {
    void this.#helper?.worker.terminate();
    this.#helper?.port.close();
    this.#helper = undefined;
  }

  #receive(): void {
    while (this.#helper) {
      const compiled = receiveMessageOnPort(this.#helper.port)?.message as Compiled | undefined;
      if (!compiled) return;
      this.#ready.set(compiled.key, compiled.module);
    }
  }
}
