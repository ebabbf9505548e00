import { spawn } from "node:child_process";
import { setMaxListeners } from "node:events";
import { decodeText } from "../base/bytes.ts";
import type { Context } from "../base/context.ts";
import type { Environment } from "../base/directories.ts";
import { FirnError, isSystemError } from "../base/errors.ts";
import { type ByteStream, collect } from "../base/streams.ts";

export interface RunOptions {
  /** Added to the session's variables. Undefined removes one. */
  readonly env?: Environment;
  readonly input?: string;
}

/** A program that ran, and exited with an error. */
export class ProgramFailure extends FirnError {
  constructor(
    program: string,
    readonly status: number | null,
    readonly complaint: string,
  ) {
    super(complaint === "" ? `'${program}' failed with exit code ${status}` : `${program}: ${complaint}`);
  }
}

/** The output of a program, which no shell starts. Fails at its end if the program did. */
export async function* outputOf(
  context: Context,
  program: string,
  args: readonly string[],
  { env, input }: RunOptions = {},
): ByteStream {
  // A flake may have dozens of repositories, which Node would take for a leak.
  setMaxListeners(0, context.signal);
  const child = spawn(program, args, { cwd: context.cwd, env: { ...context.env, ...env }, signal: context.signal });
  const ending = new Promise<Error | number | null>((resolve) => child.on("error", resolve).on("close", resolve));
  const complaint = collect(child.stderr).catch(() => Buffer.alloc(0));
  child.stdin.on("error", () => {}).end(input);
  try {
    yield* child.stdout;
    const status = await ending;
    if (isSystemError(status, "ENOENT")) {
      throw new FirnError(`this needs the program '${program}', which is not installed`, { kind: "unsupported" });
    }
    if (status instanceof Error) throw status;
    if (status !== 0) throw new ProgramFailure(program, status, decodeText(await complaint).trim());
  } finally {
    child.kill();
  }
}

/** What a program prints, less the last newline. */
export async function textOf(output: ByteStream): Promise<string> {
  return decodeText(await collect(output)).replace(/\n$/, "");
}

/** For a program that says "no" by failing. */
export async function unlessFailing<T>(running: Promise<T>): Promise<T | undefined> {
  try {
    return await running;
  } catch (error) {
    if (error instanceof ProgramFailure) return undefined;
    throw error;
  }
}
