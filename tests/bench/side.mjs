import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";

const HOST_TOOLS = ["/usr", "/bin", "/lib", "/lib64"].filter(existsSync);

export function erase(path) {
  spawnSync("chmod", ["-R", "u+w", path]);
  rmSync(path, { recursive: true, force: true });
}

/** One Nix, with a home, a store and a working folder that last from round to round. */
export class Side {
  #parked;
  #program;
  #peerProgram;

  constructor(folder, name, program, peerProgram) {
    this.root = join(folder, "active");
    this.cwd = join(this.root, "work");
    this.#parked = join(folder, name);
    this.#program = program;
    this.#peerProgram = peerProgram;
    for (const each of ["work", "home", "tmp"]) mkdirSync(join(this.#parked, each), { recursive: true });
    this.env = {
      PATH: process.env.PATH,
      HOME: join(this.root, "home"),
      TMPDIR: join(this.root, "tmp"),
      NIX_CONF_DIR: join(this.root, "etc"),
      NIX_STORE_DIR: join(this.root, "nix/store"),
      NIX_STATE_DIR: join(this.root, "nix/state"),
      NIX_LOG_DIR: join(this.root, "nix/log"),
      NIX_CONFIG: [
        "experimental-features = nix-command flakes",
        "build-users-group =",
        "substituters =",
        "flake-registry =",
        `sandbox-paths = ${HOST_TOOLS.join(" ")}`,
      ].join("\n"),
    };
  }

  /** Both sides work under one name, so that they must arrive at the same store paths. */
  async turn(work) {
    renameSync(this.#parked, this.root);
    try {
      return await work();
    } finally {
      renameSync(this.root, this.#parked);
    }
  }

  write(name, text) {
    mkdirSync(dirname(join(this.cwd, name)), { recursive: true });
    writeFileSync(join(this.cwd, name), text);
  }

  erase(...names) {
    for (const name of names) erase(join(this.root, name));
  }

  async run(program, ...args) {
    const { stdout } = await promisify(execFile)(program, args, { cwd: this.cwd, env: this.env, maxBuffer: 1 << 28 });
    return stdout;
  }

  /** For preparations, which both sides leave to the peer. */
  peer(name, ...args) {
    return this.run(this.#peerProgram(name), ...args);
  }

  async timed(name, ...args) {
    const report = join(this.root, "peak");
    const started = performance.now();
    const printed = await this.run("/usr/bin/time", "-f", "%M", "-o", report, this.#program(name), ...args);
    return {
      printed,
      seconds: (performance.now() - started) / 1000,
      megabytes: Number(readFileSync(report, "utf8")) / 1024,
    };
  }
}
