{
  description = "Templates for `nix flake init`";

  outputs =
    { self }:
    {
      templates.default = {
        path = ./project;
        description = "A project with a development shell, a package and a formatter";
        welcomeText = ''
          Your project is ready.

          - `nix develop` opens a shell with its tools
          - `nix run` builds and runs it
          - `nix fmt` formats its Nix files
        '';
      };
    };
}
