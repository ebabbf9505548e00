import { toFirnError, usageError } from "../../../base/errors.ts";
import { type InputPath, parseInputPath } from "../../../flake/input-path.ts";
import { Command, Option } from "../../command.ts";
import { WholeFlakeCommand } from "../../flakes/flake-command.ts";

export class FlakeUpdateCommand extends WholeFlakeCommand {
  static override usage = Command.Usage({
    description: "update flake lock file",
    details: "Locks the named inputs, or else all of them, to their latest versions.",
    examples: [
      ["Update every input of the flake here, and commit that", "nix flake update --commit-lock-file"],
      ["Update one input, and one input of another", "nix flake update nixpkgs utils/systems"],
      ["Update a flake in another folder", "nix flake update --flake ~/system"],
    ],
  });

  flake = Option.String("--flake", {
    description: "The flake to update, if not the one here.",
    label: "flake-url",
    complete: "flake",
  });
  inputs = Option.Rest({ name: "inputs", complete: "flake-input" });

  run(): Promise<void> {
    const update = [...this.inputs.map(inputToUpdate), ...(this.lockOptions.update ?? [])];
    return this.writeLockFile({ update, recreate: update.length === 0 || this.lockOptions.recreate });
  }
}

function inputToUpdate(text: string): InputPath {
  try {
    const path = parseInputPath(text);
    if (path.length > 0) return path;
  } catch (error) {
    throw usageError(toFirnError(error).message, {
      hint: `To update that flake, run 'nix flake update --flake ${text}'.`,
    });
  }
  throw usageError("input path to be updated cannot be zero-length; it would refer to the flake itself, not an input");
}
