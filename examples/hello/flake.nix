{
  description = "A program that builds with no network and no Nixpkgs";

  outputs =
    { self }:
    let
      packagesFor = system: rec {
        # Tries the program in the sandbox, where /bin/sh is the only tool.
        greeting = derivation {
          name = "greeting";
          inherit system;
          builder = "/bin/sh";
          args = [
            "-c"
            "${./program}/bin/hello sandbox >$out"
          ];
        };

        # A shell alone cannot make a folder, so a builder that is part of Nix lays out the package.
        default = derivation {
          name = "hello";
          inherit system greeting;
          builder = "builtin:buildenv";
          # What to link: active, with priority 5, one folder.
          derivations = "true 5 1 ${./program}";
          manifest = builtins.toFile "manifest.nix" "[ ]";
        };
      };
    in
    {
      packages.x86_64-linux = packagesFor "x86_64-linux";
      packages.aarch64-linux = packagesFor "aarch64-linux";
    };
}
