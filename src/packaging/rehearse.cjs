// Runs a `nix build` that has nothing to do, in a scratch store, and keeps the bytecode of the functions that it used.
// That is the common core of every command. Bytecode for all the rest would take longer to read than it saves.
const { spawnSync } = require("node:child_process");
const { mkdirSync, mkdtempSync, realpathSync, renameSync, rmSync, writeFileSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { compile, fileOf, run } = require("./load.cjs");

function perform() {
  const file = fileOf("main");
  const script = compile(file);
  process.on("exit", (status) => {
    if (status !== 0) return;
    writeFileSync(`${file}.new`, script.createCachedData());
    renameSync(`${file}.new`, `${file}.bytecode`);
  });
  run(script, file).main("nix");
}

function direct() {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "firn-")));
  const cwd = join(root, "flake");
  mkdirSync(cwd);
  writeFileSync(join(cwd, "flake.nix"), '{ outputs = _: { file = builtins.toFile "file" ""; }; }');
  const env = {
    HOME: root,
    NIX_CONF_DIR: root,
    NIX_STORE_DIR: join(root, "store"),
    NIX_STATE_DIR: join(root, "state"),
    NIX_LOG_DIR: join(root, "log"),
    NIX_USER_CONF_FILES: "",
    NIX_CONFIG: "substituters =\nflake-registry =\nbuild-users-group =\ngc-reserved-space = 0",
  };
  const args = [__filename, "build", "path:.#file", "--out-link", "../result"];
  // The first run fills the evaluation cache.
  for (const _ of ["miss", "hit"]) spawnSync(process.execPath, args, { cwd, env, stdio: "ignore", timeout: 60_000 });
  rmSync(root, { recursive: true, force: true });
}

if (process.argv.length > 2) perform();
else {
  try {
    direct();
  } catch (error) {
    console.warn(`Firn will start a little more slowly: ${error.message}`);
  }
}
