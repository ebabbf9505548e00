import { execFileSync } from "node:child_process";
import type { SettingOverrides } from "../../src/base/settings/settings.ts";
import { Settings } from "../../src/base/settings/settings.ts";
import { fileCursor } from "../../src/evaluation/cursor.ts";
import { parseInstallable } from "../../src/installables/parse.ts";
import { locate } from "../../src/installables/resolve.ts";
import { Session } from "../../src/installables/session.ts";
import { testContext } from "../support/context.ts";
import { HOST_TOOLS } from "../support/machine.ts";
import { writeFiles } from "../support/scratch.ts";

interface Variation {
  settings?: SettingOverrides;
  env?: Record<string, string>;
  include?: string[];
}

/** A folder of Nix code, evaluated by a new session each time, as commands would. */
export class Project {
  readonly context = testContext({ "sandbox-paths": HOST_TOOLS, "fsync-metadata": false });
  readonly folder = `${this.context.cwd}/project`;

  constructor(files: Record<string, string>) {
    this.write(files);
  }

  write(files: Record<string, string>) {
    writeFiles(this.folder, files);
  }

  git(...args: string[]) {
    execFileSync("git", ["-c", "user.name=test", "-c", "user.email=test@example.org", ...args], {
      cwd: this.folder,
      stdio: "pipe",
    });
  }

  commit() {
    this.git("init");
    this.git("add", "-A");
    this.git("commit", "--allow-empty", "-m", "change");
    return this;
  }

  async use<T>(work: (session: Session) => Promise<T>, { settings, env, include = [] }: Variation = {}) {
    const session = new Session({
      ...this.context,
      cwd: this.folder,
      env: { ...this.context.env, ...env },
      settings: new Settings({ ...this.context.settings.overrides(), ...settings }),
    });
    session.options.include = include;
    try {
      return await work(session);
    } finally {
      await session.close();
    }
  }

  /** `target` is a flake's attribute such as `.#a`, which is evaluated purely, or else a file. */
  async evaluate(target = "default.nix", variation: Variation = {}) {
    const isFlake = target.includes("#");
    const from = this.context.emitted.length;
    const json = await this.use(
      async (session) => {
        const cursor = isFlake
          ? (await locate(session, await parseInstallable(session, target))).cursor
          : fileCursor(target, this.folder);
        return session.evaluator.ask(cursor, "print", { format: "json", copyPaths: true, indent: false });
      },
      { ...variation, settings: { "pure-eval": isFlake, ...variation.settings } },
    );
    const said = this.context.emitted.slice(from).flatMap((event) => (event.type === "message" ? [event.text] : []));
    const misses = said.filter((text) => text.startsWith("evaluation cache miss"));
    return { value: JSON.parse(json), said, hit: misses.length === 0, why: misses.at(-1) };
  }
}
