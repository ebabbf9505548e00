import { posix } from "node:path";
import { isatty } from "node:tty";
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
  // Without a terminal, Bash reads no --rcfile, but does read $BASH_ENV.
  const byVariable = stays && !hasTerminal();
  const restore = env.BASH_ENV === undefined ? "unset BASH_ENV" : `BASH_ENV=${shellQuote(env.BASH_ENV)}`;
  const descriptor = inheritedFile((own) =>
    [`exec ${own}<&-`, ...(byVariable ? [restore] : []), ...lines, ""].join("\n"),
  );
  const file = `/dev/fd/${descriptor}`;
  if (byVariable) return { program: bash, args: ["bash"], env: { ...env, BASH_ENV: file } };
  return { program: bash, args: stays ? ["bash", "--rcfile", file] : ["bash", file], env };
}

/** Whether Bash would take itself to be interactive. */
export function hasTerminal(): boolean {
  return isatty(0) && isatty(2);
}

/** Makes `bash` the shell that programs start, in place of the one that the builder had. */
export function preferBash(bash: string): string[] {
  if (!bash.includes("/")) return ['SHELL="$BASH"'];
  return [`SHELL=${shellQuote(bash)}`, `PATH=${shellQuote(posix.dirname(bash))}"\${PATH:+:$PATH}"`];
}
