import { join } from "node:path";
import { Machine } from "./machine.ts";
import { writeFiles } from "./scratch.ts";

export const SYSTEM = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-linux`;

const SETUP = `
export PATH=
for input in $buildInputs $packages; do PATH+=$input/bin:; done
PATH+=/usr/bin:/bin
runHook() { if declare -F "$1" >/dev/null && [[ ! \${!1-} ]]; then "$1"; else eval "\${!1-}"; fi; }
buildPhase() { make; }
installPhase() { make install; }
eval "\${extraSetup-}"
`;

const PACKAGES = `
{ ... }: let pkgs = rec {
  inherit pkgs;
  setup = derivation {
    name = "stdenv"; system = "${SYSTEM}"; builder = "/bin/sh";
    args = [ "-c" "/bin/mkdir $out; /bin/cp \${./setup} $out/setup" ];
  };
  stdenv.mkDerivation = attrs: derivation ({
    name = "\${attrs.pname}-\${attrs.version}"; system = "${SYSTEM}"; builder = "/bin/bash"; stdenv = setup;
    buildCommand = "cp -r --no-preserve=mode $src/. .; runHook buildPhase; runHook installPhase";
    args = [ "-ec" "source $stdenv/setup; eval \\"$buildCommand\\"" ];
  } // attrs);
  runCommand = name: attrs: buildCommand: stdenv.mkDerivation (attrs // { inherit name buildCommand; });
  mkShell = attrs: runCommand "shell" attrs "exit 1";
  writeShellScriptBin = name: text: runCommand name { text = "#!/bin/bash\\n" + text; }
    "mkdir -p $out/bin; echo \\"$text\\" >$out/bin/$name; chmod +x $out/bin/$name";
  borrowed = name: file: runCommand name { } "mkdir -p $out/bin; ln -s \${file} $out/bin/$name";
  bash = borrowed "bash" "/bin/bash";
  bashInteractive = bash;
  nodejs = borrowed "node" "${process.execPath}";
  hello = writeShellScriptBin "hello" ''echo "''\${2:-Hello, world!}"'';
}; in pkgs`;

const FLAKE = `{
  outputs = _: {
    legacyPackages.${SYSTEM} = import ./. { };
    lib.genAttrs = names: f: builtins.listToAttrs (map (name: { inherit name; value = f name; }) names);
  };
}`;

/** A machine on which `nixpkgs` and `<nixpkgs>` are a few packages and a standard environment made of the host's tools. */
export function machineWithNixpkgs(files: Record<string, string | Uint8Array> = {}, settings: string[] = []) {
  const machine = new Machine(files, settings);
  const nixpkgs = join(machine.root, "nixpkgs");
  const registry = {
    version: 2,
    flakes: [{ from: { type: "indirect", id: "nixpkgs" }, to: { type: "path", path: nixpkgs } }],
  };
  writeFiles(nixpkgs, { setup: SETUP, "default.nix": PACKAGES, "flake.nix": FLAKE });
  writeFiles(machine.root, { "registry.json": JSON.stringify(registry), "tmp/.keep": "" });
  Object.assign(machine.env, {
    NIX_PATH: `nixpkgs=${nixpkgs}`,
    NIX_CONFIG: `flake-registry = ${machine.root}/registry.json`,
    TMPDIR: join(machine.root, "tmp"),
  });
  return machine;
}

/** A flake whose default shell has these attributes. `pkgs` is in scope. */
export function shellFlake(attributes: string) {
  return `{
    inputs.nixpkgs.url = "nixpkgs";
    outputs = { nixpkgs, ... }: let pkgs = nixpkgs.legacyPackages.${SYSTEM}; in {
      devShells.${SYSTEM}.default = pkgs.mkShell { ${attributes} };
    };
  }`;
}
