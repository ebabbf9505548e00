import { type SpawnOptions, spawn } from "node:child_process";
import type { Context } from "../base/context.ts";
import { FirnError, messageOf, reportOf, whileDoing } from "../base/errors.ts";
import type { Settings } from "../base/settings/settings.ts";
import type { StorePath } from "../formats/store-path.ts";
import { LineSplitter } from "./lines.ts";
import type { Identity } from "./sandbox/protocol.ts";
import { settingsVariables } from "./settings-variables.ts";

interface HookRun extends Pick<SpawnOptions, "env" | "cwd" | "uid" | "gid"> {
  stdout(line: string): void;
  stderr(line: string): void;
}

/** Further `sandbox-paths` for one build. */
export async function runPreBuildHook(
  context: Context,
  drvPath: StorePath,
  sandboxRoot: string | undefined,
): Promise<string[]> {
  const hook = context.settings.get("pre-build-hook");
  if (hook === "") return [];
  const lines: string[] = [];
  await runHook(context, hook, sandboxRoot ? [drvPath, sandboxRoot] : [drvPath], {
    stdout: (line) => lines.push(line),
    stderr: (line) => context.events.say("notice", line),
  });
  // It answers in paragraphs: a command, then one path to a line.
  return lines
    .join("\n")
    .split(/\n\n+/)
    .flatMap((paragraph) => {
      const [command, ...paths] = paragraph.split("\n").filter(Boolean);
      if (command === undefined || command === "extra-sandbox-paths" || command === "extra-chroot-dirs") return paths;
      throw new FirnError(`unknown pre-build hook command '${command}'`);
    });
}

export async function runPostBuildHook(
  context: Context,
  drvPath: StorePath,
  outputs: Iterable<StorePath>,
): Promise<void> {
  const { settings, events } = context;
  const hook = settings.get("post-build-hook");
  if (hook === "") return;
  const env = {
    ...context.env,
    DRV_PATH: drvPath,
    OUT_PATHS: [...outputs].sort().join(" "),
    ...settingsVariables(settings),
  };
  try {
    await events.during({ kind: "post-build-hook", drvPath }, ({ log }) =>
      runHook(context, hook, [], { env, stdout: log, stderr: log }),
    );
  } catch (error) {
    throw whileDoing(error, `while running the post-build hook for '${drvPath}'`);
  }
}

export function hasDiffHook(settings: Settings): boolean {
  return settings.get("run-diff-hook") && settings.get("diff-hook") !== "";
}

/** `args` are the two results, the derivation and the build directory. The hook's own failure is only reported. */
export async function runDiffHook(
  context: Context,
  args: readonly string[],
  user: Identity | undefined,
): Promise<void> {
  const say = (line: string): void => context.events.say("error", line);
  try {
    await runHook(context, context.settings.get("diff-hook"), args, {
      cwd: "/",
      uid: user?.uid,
      gid: user?.gid,
      stdout: say,
      stderr: say,
    });
  } catch (error) {
    context.events.emit({
      type: "error",
      error: reportOf(new FirnError(`diff hook execution failed: ${messageOf(error)}`)),
    });
  }
}

function runHook(context: Context, program: string, args: readonly string[], run: HookRun): Promise<void> {
  const { stdout, stderr, ...options } = run;
  const { env, cwd, signal } = context;
  const child = spawn(program, args, { env, cwd, signal, ...options, stdio: ["ignore", "pipe", "pipe"] });
  for (const [stream, emit] of [
    [child.stdout, stdout],
    [child.stderr, stderr],
  ] as const) {
    const lines = new LineSplitter(emit);
    stream.on("data", (chunk: Buffer) => lines.write(chunk)).on("end", () => lines.flush());
  }
  return new Promise((resolve, reject) => {
    child.on("error", (error: NodeJS.ErrnoException) => {
      reject(signal.aborted ? error : new FirnError(`cannot run the program '${program}' (${error.code})`));
    });
    child.on("close", (code, killer) => {
      if (code === 0) resolve();
      else
        reject(new FirnError(`program '${program}' failed ${killer ? `due to ${killer}` : `with exit code ${code}`}`));
    });
  });
}
