import { Option } from "../option.ts";

/** What `nix store prefetch-file` and `nix-prefetch-url` share. */
export class PrefetchFlags {
  name = Option.String("--name", {
    description: "The name of the store path; by default the end of the URL.",
    label: "name",
  });
  unpack = Option.Boolean("--unpack", { description: "Unpack the tar or zip file, and add and hash its contents." });
  executable = Option.Boolean("--executable", {
    description: "Make the file executable, which makes its hash a NAR hash.",
  });
}
