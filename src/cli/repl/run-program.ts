import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Environment } from "../../base/directories.ts";
import { FirnError, isSystemError } from "../../base/errors.ts";
import type { Dialogue } from "./dialogue.ts";

/** Gives the terminal to a program until it ends. Its exit status is the user's to judge. */
export async function runProgram(
  { reader, invocation, session }: Dialogue,
  [program = "", ...args]: readonly string[],
  variables: Environment = {},
): Promise<void> {
  reader.suspend();
  const env = { ...session.env, ...variables };
  try {
    await invocation.lendTerminal(() => once(spawn(program, args, { env, stdio: "inherit" }), "exit"));
  } catch (error) {
    throw isSystemError(error) ? new FirnError(`cannot run the program '${program}' (${error.code})`) : error;
  }
}
