import { type ExactJson, printExactJson } from "../../formats/exact-json.ts";
import { isTerminal } from "../../ui/terminal.ts";
import type { FlagAmendments } from "../arguments/flag.ts";
import { Option } from "../option.ts";

/** For a command that always prints JSON. */
export class PrettyFlags {
  pretty = Option.Last({
    "--pretty": { value: true, description: "Indent JSON. This is the default on a terminal." },
    "--no-pretty": { value: false, description: "Print JSON on one line." },
  });

  get indent(): boolean {
    return this.pretty ?? isTerminal(1);
  }

  /** With sorted keys, as Nix prints it. */
  format(value: unknown): string {
    return printExactJson(value as ExactJson, this.indent);
  }
}

export class JsonFlags extends PrettyFlags {
  enabled = Option.Boolean("--json", { description: "Print the result as JSON." });

  get amendments(): FlagAmendments {
    return { "--pretty,--no-pretty": { needs: ["--json"] } };
  }
}
