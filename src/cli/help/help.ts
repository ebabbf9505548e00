import { spawnSync } from "node:child_process";
import type { Environment } from "../../base/directories.ts";
import { FirnError, isSystemError } from "../../base/errors.ts";
import { packageFile } from "../../base/package.ts";
import type { Display } from "../../ui/display.ts";
import { isCapable, isTerminal } from "../../ui/terminal.ts";
import { isClassic } from "../arguments/route.ts";
import { pageAsText } from "./as-text.ts";
import { commandPage } from "./command-page.ts";
import { manPageName } from "./manual.ts";

const WIDEST = 110;

/** Prints a command's page. As in Nix, a classic program shows it through `man`. */
export async function showHelp(name: string, display: Display, env: Environment): Promise<void> {
  const paged = isClassic(name) && isCapable(1, env);
  const man = isClassic(name)
    ? runMan(paged ? [packageFile(`man/${manPageName(name)}.1`)] : ["-w"], paged, env)
    : undefined;
  if (paged && man === "shown") return;

  const width = isTerminal(1) ? Math.min(WIDEST, (process.stdout.columns || 80) - 1) : 80;
  display.output.write(pageAsText(await commandPage(name), width, display.style));
  if (man !== "missing") return;
  const program = name.split(" ")[0];
  throw new FirnError(
    `The 'man' command was not found, but it is needed for '${program}' and some other 'nix-*' commands' help text. Perhaps you could install the 'man' command?`,
    { hint: "The page was printed as plain text instead." },
  );
}

function runMan(args: string[], visibly: boolean, env: Environment): "shown" | "failed" | "missing" {
  const { error, status } = spawnSync("man", args, { env, stdio: visibly ? "inherit" : "ignore" });
  if (isSystemError(error, "ENOENT")) return "missing";
  return status === 0 ? "shown" : "failed";
}
