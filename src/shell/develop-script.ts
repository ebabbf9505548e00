import type { Settings } from "../base/settings/settings.ts";
import { shellQuote } from "../formats/shell-quote.ts";
import { type BashScript, preferBash, READ_BASHRC } from "./bash.ts";

/** What to do in a development shell. */
export type Purpose =
  | { readonly kind: "prompt" }
  | { readonly kind: "shell"; readonly program: string }
  | { readonly kind: "command"; readonly words: readonly string[] }
  | { readonly kind: "phase"; readonly phase: string };

/** `setUp` is an `environmentScript`. */
export function developScript(settings: Settings, setUp: string, bash: string, purpose: Purpose): BashScript {
  const start = [setUp, ...preferBash(bash)];
  switch (purpose.kind) {
    case "command":
      return { stays: false, lines: [...start, `exec -- ${purpose.words.map(shellQuote).join(" ")}`] };
    case "phase":
      // The standard check and install phases do nothing unless the build phase has found a makefile.
      return { stays: false, lines: [...start, "foundMakefile=1", `runHook ${shellQuote(`${purpose.phase}Phase`)}`] };
    case "shell": {
      const complaint = shellQuote(`error: the shell '${purpose.program}' is neither in the environment nor on PATH`);
      const find = `SHELL=$(type -P -- ${shellQuote(purpose.program)}) || { printf '%s\\n' ${complaint} >&2; exit 127; }`;
      return { stays: false, lines: [...start, find, "export SHELL", 'exec "$SHELL"'] };
    }
    case "prompt": {
      // The user's aliases must not find their way into the environment's functions.
      const lines = [
        READ_BASHRC,
        "shopt -u expand_aliases",
        ...start,
        "shopt -s expand_aliases",
        ...promptLines(settings),
      ];
      return { stays: true, lines };
    }
  }
}

function promptLines(settings: Settings): string[] {
  const [prefix, prompt, suffix] = [
    settings.get("bash-prompt-prefix"),
    settings.get("bash-prompt"),
    settings.get("bash-prompt-suffix"),
  ];
  const value = shellQuote(prefix) + (prompt ? shellQuote(prompt) : '"$PS1"') + shellQuote(suffix);
  return [`if [[ $- == *i* ]]; then PS1=${value}; fi`];
}
