import { usageError } from "../../../base/errors.ts";
import { generateSecretKey, printSecretKey } from "../../../formats/signature.ts";
import { Command, Option } from "../../command.ts";

export class GenerateSecretCommand extends Command {
  static override usage = Command.Usage({
    description: "make a key for signing store paths",
    details: "Prints a new Ed25519 secret key. Name it after its cache and add a number, so that it can be replaced.",
    examples: [["Make a key", "nix key generate-secret --key-name cache.example.org-1 > secret.key"]],
  });

  name = Option.String("--key-name", { description: "The name that its signatures carry. Required.", label: "name" });

  async run(): Promise<void> {
    if (this.name === undefined) throw usageError("required argument '--key-name' is missing");
    this.write(printSecretKey(generateSecretKey(this.name)));
  }
}
