import type { Target } from "../../../profile/classic/operations.ts";
import { deleteGenerations, olderThan, type Pruning, parseGenerationNumber } from "../../../profile/generations.ts";
import { Command, Option } from "../../command.ts";
import { EnvOperation } from "../../profiles/env-operation.ts";

export class DeleteGenerationsOperation extends EnvOperation {
  static override usage = Command.Usage({
    description: "delete generations of a profile",
    details: `
      The current generation is never deleted. The arguments are numbers of generations, or one of:

      - \`old\`: all the others.
      - \`30d\`: those that were already out of use 30 days ago.
      - \`+5\`: all but the current one, the four before it and any after it.
    `,
    examples: [
      ["Delete two", "nix-env --delete-generations 3 4"],
      ["Keep the last five", "nix-env --delete-generations +5"],
    ],
  });

  generations = Option.Rest({ name: "generations", complete: ["old"] });

  protected operate({ session, profile, dryRun }: Target): Promise<void> {
    return deleteGenerations(session, profile, parsePruning(this.generations), dryRun);
  }
}

function parsePruning(words: readonly string[]): Pruning {
  const only = words.length === 1 ? words[0]! : "";
  if (only === "old") return { kind: "old" };
  if (only.endsWith("d")) return olderThan(only);
  if (only.startsWith("+")) return { kind: "keep-last", count: parseGenerationNumber(only.slice(1)) };
  return { kind: "numbers", numbers: words.map(parseGenerationNumber) };
}
