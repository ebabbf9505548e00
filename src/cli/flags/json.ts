import { isTerminal } from "../../ui/terminal.ts";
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
    return JSON.stringify(value, sortKeys, this.indent ? 2 : undefined);
  }
}

export class JsonFlags extends PrettyFlags {
  enabled = Option.Boolean("--json", { description: "Print the result as JSON." });
}

function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  const keys = Object.keys(value).sort();
  // An object lists keys that look like numbers first; a proxy can list them in any order.
  return new Proxy({ ...value }, { ownKeys: () => keys });
}
