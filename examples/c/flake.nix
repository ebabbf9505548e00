{
  description = "A C program: try `nix run`, or `nix develop` and then `make`";

  inputs.nixpkgs.url = "github:NixOS/nixpkgs/nixpkgs-unstable";

  outputs =
    { self, nixpkgs }:
    let
      forEachSystem =
        make: nixpkgs.lib.genAttrs [ "x86_64-linux" "aarch64-linux" ] (system: make nixpkgs.legacyPackages.${system});
    in
    {
      # With no devShells, `nix develop` opens this package's build environment.
      packages = forEachSystem (pkgs: {
        default = pkgs.stdenv.mkDerivation {
          pname = "greet";
          version = "1.0";
          src = ./.;
        };
      });
    };
}
