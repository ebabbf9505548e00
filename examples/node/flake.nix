{
  description = "A Node program: try `nix run`, or `nix develop` and then `node greet.mjs`";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixpkgs-unstable";

  outputs =
    { self, nixpkgs }:
    let
      forEachSystem =
        make: nixpkgs.lib.genAttrs [ "x86_64-linux" "aarch64-linux" ] (system: make nixpkgs.legacyPackages.${system});
    in
    {
      packages = forEachSystem (pkgs: {
        default = pkgs.writeShellScriptBin "greet" ''exec ${pkgs.nodejs}/bin/node ${./greet.mjs} "$@"'';
      });

      devShells = forEachSystem (pkgs: {
        default = pkgs.mkShell {
          packages = [ pkgs.nodejs ];
          shellHook = ''export PATH="$PWD/node_modules/.bin:$PATH"'';
        };
      });
    };
}
