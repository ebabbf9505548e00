import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import xterm from "@xterm/headless";
import { vi } from "vitest";
import { type Machine, outcomeOf, PROJECT } from "./machine.ts";

interface Options {
  columns?: number;
  rows?: number;
  env?: Record<string, string | undefined>;
}

/** A shell command on a real pseudo-terminal, from util-linux's `script`, and the emulator of VS Code to show what it draws. */
export class Terminal {
  readonly emulator: xterm.Terminal;
  title: string | undefined;
  readonly #child;
  readonly #outcome;
  readonly #deviceFile: string;

  /** `nix` and the classic programs are on its PATH. */
  constructor(machine: Machine, command: string, { columns = 80, rows = 24, env }: Options = {}) {
    this.emulator = new xterm.Terminal({ cols: columns, rows, allowProposedApi: true });
    this.emulator.onTitleChange((title) => {
      this.title = title;
    });
    this.#deviceFile = join(machine.root, "tty");
    const line = `stty cols ${columns} rows ${rows}; tty > '${this.#deviceFile}'; ${command}`;
    this.#child = machine.start(["script", "-qefc", line, "/dev/null"], {
      env: {
        TERM: "xterm",
        TERM_PROGRAM: "vscode",
        SHELL: "/bin/sh",
        LANG: "C.UTF-8",
        PATH: pathWithFirn(machine),
        ...env,
      },
    });
    this.#child.stdout.on("data", (chunk) => this.emulator.write(chunk));
    this.emulator.onData((reply) => this.#child.stdin.writable && this.type(reply));
    this.#child.stdin.on("error", () => {});
    this.#outcome = outcomeOf(this.#child);
  }

  /** Everything on the screen and above it. */
  get text() {
    const { active } = this.emulator.buffer;
    const lines = Array.from({ length: active.length }, (_, index) =>
      active.getLine(index)?.translateToString().trimEnd(),
    );
    return lines.join("\n").trim();
  }

  type(keys: string) {
    this.#child.stdin.write(keys);
  }

  resize(columns: number, rows: number) {
    this.emulator.resize(columns, rows);
    spawnSync("stty", ["-F", readFileSync(this.#deviceFile, "utf8").trim(), "cols", `${columns}`, "rows", `${rows}`]);
  }

  /** The text, once it matches. */
  shows(pattern: RegExp) {
    const check = () => {
      if (!pattern.test(this.text)) throw new Error(`no ${pattern} in:\n${this.text}`);
      return this.text;
    };
    return vi.waitFor(check, { timeout: 60_000, interval: 30 });
  }

  /** `raw` is every byte that was written. */
  async ended() {
    const { status, stdout } = await this.#outcome;
    await new Promise<void>((resolve) => this.emulator.write("", resolve));
    return { status, text: this.text, raw: stdout };
  }
}

/** A PATH on which the built programs come first. */
export function pathWithFirn({ root, env }: Machine) {
  const folder = join(root, "bin");
  const { bin } = JSON.parse(readFileSync(join(PROJECT, "package.json"), "utf8"));
  if (mkdirSync(folder, { recursive: true }))
    for (const [name, file] of Object.entries<string>(bin)) symlinkSync(join(PROJECT, file), join(folder, name));
  return `${folder}:${env.PATH}`;
}
