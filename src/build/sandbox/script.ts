import { constants as files } from "node:fs";
import { constants } from "node:os";
import { encodeText } from "../../base/bytes.ts";
import { memoize, once } from "../../base/concurrency.ts";
import { koffi, lastError } from "../../base/libc.ts";
import { CLOSE_ON_EXEC } from "./kernel.ts";

/** Stands for the descriptor that the script opened last. */
export const OPENED = Symbol("opened");

type Argument = number | string | Uint8Array | Int32Array | BigUint64Array | null | typeof OPENED;
type Word = number | typeof OPENED;
type NativeCall = (a: Word, b: Word, c: Word, d: Word, e: Word) => number;

interface Step {
  readonly call: NativeCall;
  readonly args: [Word, Word, Word, Word, Word];
  /** For the error: "mount '/proc'". */
  readonly action: string;
  opens: boolean;
  /** The error that does not count. */
  tolerated: number | undefined;
  /** Where to go on if it fails, in place of giving up. */
  fallback: number | undefined;
}

const library = once(() => koffi().load(null));
const bind = memoize((name: string): NativeCall => library().func(`int ${name}(long, long, long, long, long)`));

/**
 * Calls into the C library, for a forked child to make. Each page that such a child touches costs a fault, so
 * all is worked out beforehand, and it runs nothing but one short loop.
 */
export class Script {
  readonly #steps: Step[] = [];
  /** What the steps point into. */
  readonly #memory: unknown[] = [];

  call(action: string, name: string, ...args: Argument[]): this {
    const words = [0, 1, 2, 3, 4].map((index) => this.#word(args[index] ?? 0)) as Step["args"];
    this.#steps.push({
      call: bind(name),
      args: words,
      action,
      opens: false,
      tolerated: undefined,
      fallback: undefined,
    });
    return this;
  }

  /** A call whose result is the next `OPENED`. */
  open(action: string, name: string, ...args: Argument[]): this {
    this.call(action, name, ...args).#steps.at(-1)!.opens = true;
    return this;
  }

  /** A call that creates something, which may as well be there already. */
  ensure(action: string, name: string, ...args: Argument[]): this {
    this.call(action, name, ...args).#steps.at(-1)!.tolerated = constants.errno.EEXIST;
    return this;
  }

  /** Adds steps that are all left out if the first of them fails. */
  ifPossible(add: () => void): this {
    const first = this.#steps.length;
    add();
    this.#steps[first]!.fallback = this.#steps.length;
    return this;
  }

  writeFile(path: string, text: string): this {
    const action = `write '${path}'`;
    return this.open(action, "open", path, files.O_WRONLY | files.O_CREAT | CLOSE_ON_EXEC, 0o644)
      .call(action, "write", OPENED, text, Buffer.byteLength(text))
      .call(action, "close", OPENED);
  }

  /** Throws at the first failure. */
  run(): void {
    const steps = this.#steps;
    let opened = -1;
    for (let index = 0; index < steps.length; index++) {
      const step = steps[index]!;
      const { args } = step;
      const result = step.call(
        args[0] === OPENED ? opened : args[0],
        args[1] === OPENED ? opened : args[1],
        args[2],
        args[3],
        args[4],
      );
      if (step.opens) opened = result;
      if (result >= 0) continue;
      if (step.fallback !== undefined) index = step.fallback - 1;
      else if (koffi().errno() !== step.tolerated) throw lastError(step.action);
    }
  }

  #word(argument: NonNullable<Argument>): Word {
    if (typeof argument === "number" || argument === OPENED) return argument;
    const data = typeof argument === "string" ? encodeText(`${argument}\0`) : argument;
    this.#memory.push(data);
    return Number(koffi().address(data));
  }
}
