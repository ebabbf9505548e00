import type { Environment } from "../base/directories.ts";
import { type Invocation, inheritedFile } from "../base/exec.ts";

/**
 * Bash, started on a script of ours. In the mode `prompt` it goes on to take commands, from a terminal or not;
 * in the mode `script` it ends with the script, and so does Ctrl-C.
 */
export function bashInvocation(bash: string, script: string, mode: "prompt" | "script", env: Environment): Invocation {
  const file = `/dev/fd/${inheritedFile((descriptor) => `exec ${descriptor}<&-\n${mode === "prompt" ? "unset BASH_ENV\n" : ""}${script}\n`)}`;
  if (mode === "script") return { program: bash, args: ["bash", file], env };
  // Bash reads the one when it has a terminal, and the other when it does not.
  return { program: bash, args: ["bash", "--rcfile", file], env: { ...env, BASH_ENV: file } };
}

export const READ_BASHRC = "if [[ $- == *i* && -e ~/.bashrc ]]; then source ~/.bashrc; fi";
