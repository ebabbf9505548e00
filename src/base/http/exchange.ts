import type { IncomingHttpHeaders } from "node:http";
import type { Dispatcher } from "undici";
import { interrupted } from "../errors.ts";
import type { Headers } from "./errors.ts";

export interface Head {
  readonly status: number;
  /** By lower-case name. */
  readonly headers: Headers;
}

const HIGH_WATER_MARK = 1 << 20;

/** One request and its response, read straight from undici's callbacks: a Node stream for each would cost more. */
export class Exchange implements Dispatcher.DispatchHandler {
  #controller: Dispatcher.DispatchController | undefined;
  #head: Head | undefined;
  #chunks: Buffer[] = [];
  #buffered = 0;
  #ended = false;
  #error: Error | undefined;
  #wake: (() => void) | undefined;

  async head(): Promise<Head> {
    while (!this.#head) await this.#change();
    return this.#head;
  }

  /** The next piece of the body, or undefined at its end. */
  async read(): Promise<Buffer | undefined> {
    while (this.#chunks.length === 0 && !this.#ended) await this.#change();
    const chunk = this.#chunks.shift();
    this.#buffered -= chunk?.length ?? 0;
    if (this.#buffered < HIGH_WATER_MARK / 2 && !this.#ended && !this.#error) this.#controller?.resume();
    return chunk;
  }

  /** Does nothing once the response is complete. */
  cancel(): void {
    if (this.#ended || this.#error) return;
    this.#error = interrupted();
    this.#controller?.abort(this.#error);
    this.#wake?.();
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (this.#error) controller.abort(this.#error);
  }

  onResponseStart(_: unknown, status: number, received: IncomingHttpHeaders): void {
    if (status < 200) return;
    const headers: Record<string, string> = {};
    for (const name in received) headers[name] = String(received[name]);
    this.#head = { status, headers };
    this.#wake?.();
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#buffered += chunk.length;
    if (this.#buffered > HIGH_WATER_MARK) controller.pause();
    this.#wake?.();
  }

  onResponseEnd(): void {
    this.#ended = true;
    this.#wake?.();
  }

  onResponseError(_: unknown, error: Error): void {
    this.#error ??= error;
    this.#wake?.();
  }

  #change(): Promise<void> {
    return this.#error ? Promise.reject(this.#error) : new Promise((resolve) => (this.#wake = resolve));
  }
}
