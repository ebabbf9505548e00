import { readFileSync } from "node:fs";
import { messageOf } from "../../base/errors.ts";
import { testHook } from "../../base/test-hooks.ts";
import { capability } from "../capabilities.ts";
import { freeSpace } from "./disk-space.ts";
import type { Parts } from "./parts.ts";

/** Another collection is futile until free space has fallen below this share of what the last one left. */
const WORTH_RETRYING = 0.97;

/** Keeps free space between `min-free` and `max-free`. */
export class AutoCollector {
  readonly #parts: Parts;
  #timer: NodeJS.Timeout | undefined;
  #running: Promise<void> | undefined;
  #freeAfterLast = Number.POSITIVE_INFINITY;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async makeRoom(): Promise<void> {
    const { settings } = this.#parts.context;
    if (settings.get("min-free") === 0 || this.#parts.config.readOnly) return;
    if (!this.#timer) {
      const seconds = Math.max(settings.get("min-free-check-interval"), 0.1);
      this.#timer = setInterval(() => this.#check(), seconds * 1000).unref();
      this.#check();
    }
    await this.#running;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.#running;
  }

  #check(): void {
    const { events, signal } = this.#parts.context;
    this.#running ??= this.#collectIfShort()
      .catch((error) => {
        if (!signal.aborted) events.warn(`automatic garbage collection failed: ${messageOf(error)}`);
      })
      .finally(() => {
        this.#running = undefined;
      });
  }

  async #collectIfShort(): Promise<void> {
    const { settings, events } = this.#parts.context;
    const free = this.#freeSpace();
    const maxFreed = settings.get("max-free") - free;
    if (free >= settings.get("min-free") || maxFreed <= 0 || free > this.#freeAfterLast * WORTH_RETRYING) return;
    events.say("info", `running auto-GC to free ${maxFreed} bytes`);
    await capability(this.#parts.store, "collector").collect({ action: "delete-dead", maxFreed });
    this.#freeAfterLast = this.#freeSpace();
  }

  #freeSpace(): number {
    const pretended = testHook(this.#parts.context.env, "TEST_FREE_SPACE_FILE");
    return pretended ? Number(readFileSync(pretended, "utf8")) : freeSpace(this.#parts.config.realStoreDir);
  }
}
