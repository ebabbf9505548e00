import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { NATIVE_SYSTEM } from "../../src/base/settings/general.ts";
import { Machine } from "../support/machine.ts";
import { Terminal } from "../support/terminal.ts";

const FILES = {
  "dep/flake.nix": "{ outputs = _: { }; }",
  "flake.nix": `{
    inputs.helper.url = "path:./dep";
    outputs = _: {
      packages.${NATIVE_SYSTEM} = { hello = 1; sets = { "a.b" = 1; plain = 2; }; };
      devShells.${NATIVE_SYSTEM}.here = 1;
    };
  }`,
  "shell.nix": "{ mine = 1; }",
  "set.nix": "{ n ? 1 }: { one = { two = n; }; }",
};

test.each([
  ["nix store g", "normal gc"],
  ["nix -v fla", "normal flake"],
  ["nix build --dry", "normal --dry-run"],
  ["nix build --no-keep-der", "normal --no-keep-derivations"],
  ["nix build --log-format multi", "normal multiline multiline-with-logs"],
  ["nix build --option max-jo", "normal max-jobs"],
  ["nix build ./d", "filenames ./dep"],
  ["nix build -f se", "filenames set.nix"],
  ["nix build .#he", "attrs .#hello"],
  ["nix build .#sets.", 'attrs .#sets."a.b" .#sets.plain'],
  ["nix build .#.pa", "attrs .#.packages"],
  ["nix develop .#he", "attrs .#hello .#here"],
  ["nix build ./missing#", "attrs"],
  ["nix eval -f set.nix one.t", "attrs one.two"],
  ["nix build --override-input ", "normal helper"],
  ["nix-build set.nix -A one.t", "attrs one.two"],
  ["nix-instantiate set.nix --attr o", "attrs one"],
  ["nix-shell -A ", "attrs mine"],
  ["nix-build missing.nix -A ", "attrs"],
  ["nix-env -f set.nix -iA one.", "attrs one.two"],
  ["nix-env -f set.nix -i o", "attrs"],
  ["nix-store --que", "normal --query"],
  ["nix-store -q --requ", "normal --requisites"],
])("'%s' completes to '%s'", async (line, wanted) => {
  const words = line.split(" ");
  const { stdout, stderr } = await new Machine(FILES).run(words, {
    env: { NIX_GET_COMPLETIONS: `${words.length - 1}` },
  });
  expect([stdout.replace(/\t.*/g, "").trim().replaceAll("\n", " "), stderr]).toEqual([wanted, ""]);
});

const SHELLS = {
  bash: ["bash --norc", "source <(nix completion bash)"],
  zsh: ["zsh -f", "autoload compinit; compinit -uD; source <(nix completion zsh)"],
  fish: ["fish --no-config", "nix completion fish | source"],
};

for (const [name, [start, load]] of Object.entries(SHELLS)) {
  test.skipIf(spawnSync(name, ["--version"]).error)(
    `Tab completes commands and flake attributes in ${name}`,
    async () => {
      const terminal = new Terminal(new Machine(FILES), start!, { columns: 120 });
      terminal.type(`${load}; echo loaded''1\r`);
      await terminal.shows(/loaded1/);
      terminal.type("nix eva\t");
      await terminal.shows(/nix eval$/);
      terminal.type("path:.#sets.pl\t");
      expect(await terminal.shows(/plain/)).toMatch(/nix eval path:\.\\?#sets\.plain/);
    },
  );
}
