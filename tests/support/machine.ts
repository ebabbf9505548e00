import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { environmentIn } from "./context.ts";
import { scratch, writeFiles } from "./scratch.ts";

export const PROJECT = join(import.meta.dirname, "../..");

/** What a sandboxed test build needs in order to use the host's shell and tools. */
export const HOST_TOOLS = ["/usr", "/bin", "/lib", "/lib64", "/etc/alternatives"].filter(existsSync);

export interface RunOptions {
  input?: string | Uint8Array;
  env?: Record<string, string | undefined>;
  cwd?: string;
}

export interface Outcome {
  status: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

/** A user with a home, a store and a working folder of their own, and no substituter or registry. */
export class Machine {
  readonly root = scratch();
  readonly cwd = join(this.root, "work");
  readonly env = environmentIn(this.root);
  readonly storeDir = join(this.root, "store");

  /** `files` go in the working folder; `settings` are further lines of nix.conf. */
  constructor(files: Record<string, string | Uint8Array> = {}, settings: string[] = []) {
    const config = ["substituters =", "flake-registry =", `sandbox-paths = ${HOST_TOOLS.join(" ")}`, ...settings];
    writeFiles(this.root, { "etc/nix.conf": `${config.join("\n")}\n` });
    for (const folder of [this.cwd, join(this.root, "home")]) mkdirSync(folder);
    this.write(files);
  }

  write(files: Record<string, string | Uint8Array>) {
    writeFiles(this.cwd, files);
  }

  path(name: string) {
    return join(this.cwd, name);
  }

  /** Starts one of Firn's programs, or any other by its name or path. It is killed when the test ends. */
  start([program = "", ...args]: string[], { env, cwd = this.cwd }: RunOptions = {}) {
    const launcher = join(PROJECT, "dist/bin", `${program}.js`);
    const command = existsSync(launcher) ? launcher : program;
    const child = spawn(command, args, { cwd, env: { ...this.env, ...env } });
    onTestFinished(() => void child.kill("SIGKILL"));
    return child;
  }

  run(command: string[], options: RunOptions = {}) {
    const child = this.start(command, options);
    child.stdin.on("error", () => {}).end(options.input);
    return outcomeOf(child);
  }

  /** The standard output, less its last newline, of a command that must succeed. */
  async ok(command: string[], options?: RunOptions) {
    const { status, stdout, stderr } = await this.run(command, options);
    if (status !== 0) throw new Error(`${command.join(" ")} exited with ${status}:\n${stderr}`);
    return stdout.replace(/\n$/, "");
  }

  /** The standard error of a command that must fail with a proper error. */
  async fails(command: string[], options?: RunOptions) {
    const { status, stderr } = await this.run(command, options);
    if (!status || /^\s+at .*\.js:\d+/m.test(stderr))
      throw new Error(`${command.join(" ")} gave ${status}:\n${stderr}`);
    return stderr;
  }

  nix(...args: string[]) {
    return this.ok(["nix", ...args]);
  }

  git(...args: string[]) {
    return this.ok(["git", "-c", "user.name=test", "-c", "user.email=test@example.org", ...args]);
  }
}

export function outcomeOf(child: ChildProcess) {
  const stdout: Buffer[] = [];
  const stderr: Buffer[] = [];
  child.stdout?.on("data", (chunk) => stdout.push(chunk));
  child.stderr?.on("data", (chunk) => stderr.push(chunk));
  return new Promise<Outcome>((resolve, reject) => {
    child.on("error", reject).on("close", (status, signal) => {
      resolve({ status, signal, stdout: Buffer.concat(stdout).toString(), stderr: Buffer.concat(stderr).toString() });
    });
  });
}

/** A Nix expression for a derivation that runs `commands` in the host's shell. `attrs` is more Nix. */
export function script(name: string, commands: string, attrs = "") {
  const system = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-linux`;
  return `(derivation { name = "${name}"; system = "${system}"; builder = "/bin/sh"; PATH = "/usr/bin:/bin";
    args = [ "-ec" ''${commands}'' ]; ${attrs} })`;
}
