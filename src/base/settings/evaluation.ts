import { boolean, choice, integer, list, string } from "./definition.ts";

const LINT = ["ignore", "warn", "fatal"] as const;

export const evaluationSettings = {
  "pure-eval": boolean(false, "Let evaluation see only inputs that are pinned by a hash."),
  "restrict-eval": boolean(false, "Let evaluation read only the search path and `allowed-uris`."),
  "allowed-uris": list([], "The URL prefixes that restricted evaluation may fetch."),
  "nix-path": list([], "Where `<name>` lookups search, after `-I`. `NIX_PATH` replaces it."),
  "eval-system": string("", "The value of `builtins.currentSystem`, if it should differ from `system`."),
  "eval-cache": boolean(true, "Reuse the result of an evaluation while everything it observed is unchanged."),
  "max-call-depth": integer(10000, "How deeply functions may call each other."),
  "allow-import-from-derivation": boolean(true, "Let evaluation build a derivation in order to read its output."),
  "trace-import-from-derivation": boolean(false, "Warn whenever evaluation reads the output of a derivation."),
  "allow-unsafe-native-code-during-evaluation": boolean(false, "Provide `builtins.exec`."),
  "abort-on-warn": boolean(false, "Make `builtins.warn` an error."),
  "trace-verbose": boolean(false, "Print the messages of `builtins.traceVerbose`."),
  "trace-function-calls": boolean(false, "Log each function's entry and exit."),
  "debugger-on-trace": boolean(false, "Under `--debugger`, stop at each `builtins.trace`."),
  "debugger-on-warn": boolean(false, "Under `--debugger`, stop at each `builtins.warn`."),
  "ignore-try": boolean(false, "Under `--debugger`, do not stop at errors that `builtins.tryEval` catches."),
  "lint-url-literals": choice(LINT, "What to do about an unquoted URL: `ignore`, `warn` or `fatal`."),
  "lint-short-path-literals": choice(LINT, "What to do about `a/b` for `./a/b`: `ignore`, `warn` or `fatal`."),
  "lint-absolute-path-literals": choice(LINT, "What to do about `/a` and `~/a`: `ignore`, `warn` or `fatal`."),
  "warn-short-path-literals": boolean(false, "The old spelling of `lint-short-path-literals = warn`."),
};
