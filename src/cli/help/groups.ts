import type { Usage } from "clipanion";

function group(description: string, ...examples: [string, string][]): Usage {
  return { description, examples };
}

/** The programs and groups that have commands below them, and so no file of their own. */
export const GROUPS: Partial<Record<string, Usage>> = {
  nix: {
    description: "build, run and share software reproducibly",
    details: `
      This is Firn, which reads the expressions, flakes and lock files of Nix 2.34 and shares its stores and caches.
      \`firn\` is another name for it.

      Most commands take installables, which say what to build:

      - \`nixpkgs#hello\` or \`.#tests\`: an output of a flake. A bare \`.\` is the default package of the flake here.
      - \`--file default.nix hello\` or \`--expr 'import <nixpkgs> {}' hello\`: an attribute of an expression.
      - \`/nix/store/…\` or \`./result\`: a store path, or a link to one.
      - Any of these with \`^out,dev\` or \`^*\` at the end: only those outputs.

      \`nix COMMAND --help\` describes a command, and \`man nix.conf\` the settings.
    `,
    examples: [
      ["Run a program without installing it", "nix run nixpkgs#hello"],
      ["Build the flake in this folder", "nix build"],
      ["Enter its development shell", "nix develop"],
    ],
  },
  "nix config": group("inspect the settings and the machine", ["See what this machine lacks", "nix config check"]),
  "nix derivation": group("show, add and compare derivations", [
    "Show one as JSON",
    "nix derivation show nixpkgs#hello",
  ]),
  "nix env": group("run programs with packages at hand", ["Open a shell that has jq", "nix env shell nixpkgs#jq"]),
  "nix flake": group("create, lock and inspect flakes", ["List the outputs of the flake here", "nix flake show"]),
  "nix formatter": group("build or run the formatter of a flake", ["Format the whole project", "nix formatter run"]),
  "nix hash": group("compute and convert hashes", ["Hash a download", "nix hash file source.tar.gz"]),
  "nix key": group("make signing keys", ["Make a secret key", "nix key generate-secret --key-name cache-1"]),
  "nix nar": group("make and read Nix archives", ["List an archive", "nix nar ls -lR hello.nar /"]),
  "nix profile": group("install packages, with a history to roll back", ["Install one", "nix profile add nixpkgs#jq"]),
  "nix realisation": group("inspect the outputs of content-addressed derivations", [
    "See which path an output became",
    "nix realisation info .#default",
  ]),
  "nix registry": group("manage the short names of flakes", ["List the known names", "nix registry list"]),
  "nix store": group("inspect, mend and tidy a store", ["Delete what nothing needs", "nix store gc"]),
  "nix-channel": group("subscribe to channels and update them", ["Update every channel", "nix-channel --update"]),
  "nix-env": group("install, upgrade and query packages in a profile", ["Install one", "nix-env -iA nixpkgs.hello"]),
  "nix-store": group("query and change the store", ["List what a result needs", "nix-store -qR ./result"]),
};
