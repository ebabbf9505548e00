import { resolve } from "node:path";
import { usageError } from "../../base/errors.ts";
import { type InputPath, parseInputPath } from "../../flake/input-path.ts";
import { type LockOptions, lockFlake } from "../../flake/lock.ts";
import { parseFlakeRef } from "../../flake/reference.ts";
import { useInputsOf } from "../../flake/resolve.ts";
import type { FlagAmendments } from "../arguments/flag.ts";
import type { Invocation } from "../command.ts";
import { Option } from "../option.ts";
import { baseDirOf } from "./evaluation.ts";

/** These make installables name attributes of something that has no lock file. */
const NO_FLAKE = ["--file", "--expr"];

/** For a command that fetches a flake, but never reads it. */
export const NO_LOCKING: FlagAmendments = {
  "--commit-lock-file,--override-input,--reference-lock-file,--output-lock-file,--recreate-lock-file,--update-input": {
    ignored: "this command locks nothing",
    hidden: true,
  },
};

/** The flags that say how a flake is locked. */
export class LockFlags {
  commit = Option.Boolean("--commit-lock-file", {
    description: "Commit the lock file if it changes.",
    mootWith: [...NO_FLAKE, "--no-write-lock-file"],
  });
  noUpdate = Option.Boolean("--no-update-lock-file", { description: "Fail if the lock file would have to change." });
  noWrite = Option.Boolean("--no-write-lock-file", { description: "Use a changed lock file without saving it." });
  overrides = Option.Pairs("--override-input", {
    description: "Use another flake for an input, such as `utils/systems`. Implies `--no-write-lock-file`.",
    labels: ["input-path", "flake-url"],
    complete: ["flake-input", "flake"],
    mootWith: NO_FLAKE,
  });
  inputsFrom = Option.Array("--inputs-from", {
    description: "Let the names of this flake's inputs stand for them, as registry entries do.",
    label: "flake-url",
    complete: "flake",
  });
  reference = Option.String("--reference-lock-file", {
    description: "Read this lock file instead of the flake's own.",
    mootWith: NO_FLAKE,
    label: "flake-lock-path",
    complete: "file",
  });
  output = Option.String("--output-lock-file", {
    description: "Write this lock file instead of the flake's own.",
    mootWith: [...NO_FLAKE, "--no-write-lock-file"],
    label: "flake-lock-path",
    complete: "file",
  });
  recreate = Option.Boolean("--recreate-lock-file", {
    description: "Lock every input anew.",
    mootWith: NO_FLAKE,
    deprecated: "use 'nix flake update' instead",
  });
  update = Option.Array("--update-input", {
    description: "Lock this input anew.",
    mootWith: NO_FLAKE,
    label: "input-path",
    complete: "flake-input",
    deprecated: "use 'nix flake update' instead",
  });
  noRegistries = Option.Boolean("--no-registries", {
    description: "Look nothing up in the registries.",
    deprecated: "use '--no-use-registries' instead",
  });

  /** Applies what acts on the session, and gives the rest. */
  async apply(invocation: Invocation): Promise<LockOptions> {
    const { session, display } = invocation;
    const base = baseDirOf(invocation);
    if (this.noRegistries) session.settings.set("use-registries", false);
    for (const text of this.inputsFrom) {
      useInputsOf(session, await lockFlake(session, parseFlakeRef(session, text, { base }), { write: false }));
    }
    return {
      recreate: this.recreate,
      update: this.update.map((text) => inputPathOf("--update-input", text)),
      overrides: this.overrides.map(([text, ref]) => [
        inputPathOf("--override-input", text),
        parseFlakeRef(session, ref, { base, allowMissing: true }),
      ]),
      allowUpdate: !this.noUpdate,
      write: !this.noWrite && this.overrides.length === 0,
      commit: this.commit,
      referenceLockFile: this.reference && resolve(session.cwd, this.reference),
      outputLockFile: this.output && resolve(session.cwd, this.output),
      confirm: async (question) => /^y/i.test((await display.ask(question, session.signal)) ?? ""),
    };
  }
}

function inputPathOf(flag: string, text: string): InputPath {
  const path = parseInputPath(text);
  if (path.length > 0) return path;
  throw usageError(`${flag} was passed a zero-length input path, which would refer to the flake itself, not an input`);
}
