/** Lets a bounded number of tasks run at once, in order of arrival. */
export class Limiter {
  #free: number;
  /** Two stacks make a queue whose every step takes constant time. The next in turn is the last of `#due`. */
  #arrived: (() => void)[] = [];
  #due: (() => void)[] = [];

  constructor(slots: number) {
    this.#free = slots;
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#arrived.push(resolve));
    try {
      return await task();
    } finally {
      this.#release();
    }
  }

  #release(): void {
    if (this.#due.length === 0) [this.#due, this.#arrived] = [this.#arrived.reverse(), this.#due];
    const next = this.#due.pop();
    if (next) next();
    else this.#free++;
  }
}

/** Like `Promise.all`, but nothing is still running when it rejects. */
export async function settleAll<T>(tasks: Iterable<Promise<T>>): Promise<T[]> {
  const outcomes = await Promise.allSettled(tasks);
  return outcomes.map((outcome) => {
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  });
}

/** Computes a value on first use. */
export function once<T>(compute: () => T): () => T {
  let cell: { value: T } | undefined;
  return () => {
    cell ??= { value: compute() };
    return cell.value;
  };
}

/** Computes the value for each key on first use. */
export function memoize<K, V>(compute: (key: K) => V): (key: K) => V {
  const values = new Map<K, V>();
  return (key) => {
    if (!values.has(key)) values.set(key, compute(key));
    return values.get(key) as V;
  };
}
