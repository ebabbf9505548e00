interface Waiter {
  readonly rank: string;
  start(): void;
}

/** Lets a bounded number of builds run at once. Of those that are ready, the first by rank goes next. */
export class Slots {
  readonly #capacity: () => number;
  /** The next one is last. */
  readonly #waiting: Waiter[] = [];
  #running = 0;
  #sorted = true;
  #due = false;

  constructor(capacity: () => number) {
    this.#capacity = capacity;
  }

  get hasFree(): boolean {
    return this.#running + this.#waiting.length < this.#capacity();
  }

  async run<T>(rank: string, work: () => Promise<T>): Promise<T> {
    await new Promise<void>((start) => {
      this.#waiting.push({ rank, start });
      this.#sorted = false;
      this.#handOutSoon();
    });
    try {
      return await work();
    } finally {
      this.#running--;
      this.#handOutSoon();
    }
  }

  /** Not at once: what became ready together must compete, and a failure must first cancel those that wait. */
  #handOutSoon(): void {
    if (this.#due) return;
    this.#due = true;
    setImmediate(() => {
      this.#due = false;
      if (!this.#sorted) this.#waiting.sort((a, b) => (a.rank < b.rank ? 1 : -1));
      this.#sorted = true;
      for (; this.#running < this.#capacity() && this.#waiting.length > 0; this.#running++)
        this.#waiting.pop()?.start();
    });
  }
}
