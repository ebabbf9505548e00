import { interrupted } from "../base/errors.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** How long a command may take to wind down before the process ends regardless. */
const PATIENCE_MS = 5000;

/** Turns the first Ctrl-C into an abort, so that work can clean up, and the second into an exit. */
export class Interruption {
  readonly #controller = new AbortController();
  readonly signal = this.#controller.signal;
  readonly #beforeExit: () => void;
  #lent = false;

  constructor(beforeExit: () => void) {
    this.#beforeExit = beforeExit;
  }

  listen(): void {
    for (const name of SIGNALS) process.on(name, this.#interrupt);
  }

  stopListening(): void {
    for (const name of SIGNALS) process.off(name, this.#interrupt);
  }

  /** While another program has the terminal, Ctrl-C is meant for that one. */
  async lendCtrlC<T>(work: () => Promise<T>): Promise<T> {
    this.#lent = true;
    try {
      return await work();
    } finally {
      this.#lent = false;
    }
  }

  readonly #interrupt = (name: NodeJS.Signals): void => {
    if (this.#lent && name === "SIGINT") return;
    const giveUp = (): void => {
      this.#beforeExit();
      this.stopListening();
      // `process.exit` would wait for a thread that is stuck in a system call.
      process.kill(process.pid, name);
    };
    if (this.signal.aborted) giveUp();
    setTimeout(giveUp, PATIENCE_MS);
    this.#controller.abort(interrupted());
  };
}
