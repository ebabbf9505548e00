import { posix } from "node:path";
import type { Environment } from "../base/directories.ts";
import { type Invocation, inheritedFile } from "../base/exec.ts";
import { shellQuote } from "../formats/shell-quote.ts";

export interface BashScript {
  readonly lines: readonly string[];
  /** Whether Bash goes on to take commands, from a terminal or not. Otherwise it ends with the script, or with Ctrl-C. */
  readonly stays: boolean;
}

export const READ_BASHRC = "if [[ $- == *i* && -e ~/.bashrc ]]; then source ~/.bashrc; fi";

/** Bash, started on a script of ours. */
export function bashInvocation(bash: string, { lines, stays }: BashScript, env: Environment): Invocation {
  const restore = env.BASH_ENV === undefined ? "unset BASH_ENV" : `BASH_ENV=${shellQuote(env.BASH_ENV)}`;
  const descriptor = inheritedFile((own) => [`exec ${own}<&-`, ...(stays ? [restore] : []), ...lines, ""].join("\n"));
  const file = `/dev/fd/${descriptor}`;
  if (!stays) return { program: bash, args: ["bash", file], env };
  // Bash reads the one when it has a terminal, and the other when it does not.
  return { program: bash, args: ["bash", "--rcfile", file], env: { ...env, BASH_ENV: file } };
}

/** Makes `bash` the shell that programs start, in place of the one that the builder had. */
export function preferBash(bash: string): string[] {
  if (!bash.includes("/")) return ['SHELL="$BASH"'];
  return [`SHELL=${shellQuote(bash)}`, `PATH=${shellQuote(posix.dirname(bash))}"\${PATH:+:$PATH}"`];
}
