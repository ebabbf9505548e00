import { createReadStream, existsSync } from "node:fs";
import { createServer } from "node:http";
import { machine } from "node:os";
import { basename, dirname, join } from "node:path";

const SYSTEM = `${machine()}-linux`;

const tiny = (name, attrs = "") =>
  `derivation { name = "${name}"; system = "${SYSTEM}"; builder = "/bin/bash"; args = [ "-c" "echo $name > $out" ]; ${attrs} }`;

const nixos = (hostName) =>
  `{ boot.loader.grub.device = "nodev"; fileSystems."/".device = "/dev/sda1"; networking.hostName = "${hostName}"; }`;

/** A flake with 2,000 source files, whose shell takes as much evaluation as a real toolchain and builds nothing. */
async function makeProject(side, nixpkgs) {
  for (let file = 0; file < 2000; file++) side.write(`src/${file}.c`, `int line${file};\n`.repeat(600));
  const tarball = join(side.root, "nixpkgs.tar.gz");
  await side.run(
    "tar",
    "-czf",
    tarball,
    "--mtime=@1600000000",
    "--exclude=.git",
    "-C",
    dirname(nixpkgs),
    basename(nixpkgs),
  );
  const toolchain = `builtins.unsafeDiscardStringContext (import pkgs { system = "${SYSTEM}"; }).rustc.drvPath`;
  side.write(
    "flake.nix",
    `{ inputs.pkgs = { url = "tarball+file://${tarball}"; flake = false; };
       outputs = { pkgs, ... }: { packages.${SYSTEM}.default = ${tiny("project", `outputs = [ "out" ]; TOOLCHAIN = ${toolchain};`)}; }; }`,
  );
  side.write(".gitignore", "result\n");
  await side.peer("nix", "flake", "lock");
  for (const args of [
    ["init"],
    ["add", "."],
    ["-c", "user.name=bench", "-c", "user.email=bench@example.org", "commit", "-m", "Start"],
  ]) {
    await side.run("git", ...args);
  }
}

async function serving(folder, work) {
  const server = createServer((request, response) => {
    const file = join(folder, request.url);
    if (existsSync(file)) createReadStream(file).pipe(response);
    else response.writeHead(404).end();
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return work(`http://127.0.0.1:${server.address().port}`).finally(() => server.close());
}

/** Each prepares a round and times one command. Those that put `round` in their input defeat any cache of results. */
export const workloads = {
  "eval-hello-first"(side, { nixpkgs }) {
    side.erase("nix", "home/.cache");
    return side.timed("nix", "eval", "--raw", "--file", nixpkgs, "hello.drvPath");
  },

  "eval-firefox": (side, { nixpkgs, round }) =>
    side.timed(
      "nix",
      "eval",
      "--raw",
      "--impure",
      "--expr",
      `(import ${nixpkgs} { config.round = ${round}; }).firefox.drvPath`,
    ),

  "eval-nixos"(side, { nixpkgs, round }) {
    side.write("configuration.nix", nixos(`host${round}`));
    return side.timed(
      "nix",
      "eval",
      "--raw",
      "--file",
      `${nixpkgs}/nixos`,
      "--arg",
      "configuration",
      "./configuration.nix",
      "system.drvPath",
    );
  },

  "eval-nixos-again"(side, { nixpkgs, round }) {
    if (round === 0) side.write("configuration.nix", nixos("host"));
    return side.timed(
      "nix",
      "build",
      "--dry-run",
      "--json",
      "--file",
      `${nixpkgs}/nixos`,
      "--arg",
      "configuration",
      "./configuration.nix",
      "system",
    );
  },

  "eval-packages": (side, { nixpkgs, round }) =>
    side.timed(
      "nix-instantiate",
      "--eval",
      "--strict",
      "--json",
      "--expr",
      `with builtins; let pkgs = import ${nixpkgs} { config.round = ${round}; }; in
       map (package: (tryEval package.drvPath or null).value) (attrValues pkgs.xorg ++ attrValues pkgs.perlPackages)`,
    ),

  async "develop-after-edit"(side, { nixpkgs, round }) {
    if (round === 0) await makeProject(side, nixpkgs);
    side.write("src/0.c", `int edit${round};\n`);
    return side.timed("nix", "develop", "--command", "/usr/bin/printenv", "TOOLCHAIN");
  },

  async "build-again"(side, { nixpkgs, round }) {
    if (round === 0) await makeProject(side, nixpkgs);
    return side.timed("nix", "build", "--print-out-paths");
  },

  "build-many": (side, { round }) =>
    side.timed(
      "nix",
      "build",
      "--no-link",
      "--print-out-paths",
      "--max-jobs",
      "2",
      "--expr",
      `builtins.genList (n: ${tiny(`r${round}-\${toString n}`)}) 200`,
    ),

  async "collect-garbage"(side) {
    await side.peer("nix-instantiate", "--expr", `builtins.genList (n: ${tiny("dead", "inherit n;")}) 20000`);
    return { ...(await side.timed("nix", "store", "gc", "--quiet")), printed: "" };
  },

  "hash-tree": (side, { nixpkgs }) => side.timed("nix", "hash", "path", nixpkgs),

  async substitute(side, { nixpkgs, round }) {
    const cache = join(side.root, "cache");
    if (round === 0) {
      const parts = `[ "\${${nixpkgs}}" ] ++ genList (n: toFile "part" (toString n)) 1000`;
      side.top = await side.peer(
        "nix",
        "eval",
        "--impure",
        "--raw",
        "--expr",
        `with builtins; toFile "top" (toString (${parts}))`,
      );
      await side.peer("nix", "copy", "--to", `file://${cache}?compression-level=1`, side.top);
    }
    side.erase("nix", "home/.cache");
    return serving(cache, (url) =>
      side.timed("nix", "build", "--no-link", "--print-out-paths", "--substitute", "--substituters", url, side.top),
    );
  },
};
