import { Option } from "../option.ts";

/** Where a command that builds links to its results. */
export class OutLinkFlags {
  given = Option.Last<string>({
    "-o,--out-link": {
      description: "The name of the result link, and the prefix of further ones. By default `result`.",
      labels: ["path"],
      complete: ["file"],
      read: (path) => path,
    },
    "--no-link": { description: "Make no result links.", value: "" },
  });

  /** As in Nix, an empty name asks for no link. */
  get wanted(): boolean {
    return this.given !== "";
  }

  get prefix(): string {
    return this.given || "result";
  }
}
