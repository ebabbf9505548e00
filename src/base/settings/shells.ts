import { boolean, string } from "./definition.ts";

export const shellSettings = {
  "bash-prompt": string("", "The prompt of `nix develop`."),
  "bash-prompt-prefix": string("", "Text before the prompt of `nix develop`."),
  "bash-prompt-suffix": string("", "Text after the prompt of `nix develop`."),
  "develop-shell": string("", "The shell that `nix develop` opens instead of Bash.", { firnOnly: true }),
  "keep-dev-shells": boolean(true, "Keep each local project's last shell from being collected.", { firnOnly: true }),
  "nix-shell-always-looks-for-shell-nix": boolean(true, "Prefer `shell.nix` in a folder given to `nix-shell`."),
  "nix-shell-shebang-arguments-relative-to-script": boolean(true, "Resolve a `#!` line's paths from its script."),
  "keep-env-derivations": boolean(false, "Keep the derivations of what `nix-env` installs.", {
    aliases: ["env-keep-derivations"],
  }),
  "use-xdg-base-directories": boolean(false, "Keep profile and channel links under `~/.local/state/nix`."),
};
