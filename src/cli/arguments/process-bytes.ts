import { readFileSync } from "node:fs";
import { type Bytes, toText } from "../../base/bytes.ts";
import type { Environment } from "../../base/directories.ts";

// Node replaces each byte that is not UTF-8 with this. Linux still has the original.
const REPLACEMENT = "\ufffd";

export function processArguments(): string[] {
  const args = process.argv.slice(2);
  if (!args.some((arg) => arg.includes(REPLACEMENT))) return args;
  return originals("cmdline")?.slice(-args.length) ?? args;
}

export function processEnvironment(): Environment {
  const env = { ...process.env };
  if (!Object.values(env).some((value) => value?.includes(REPLACEMENT))) return env;
  for (const entry of originals("environ") ?? []) {
    const [name = "", value] = entry.split(/=(.*)/s);
    if (env[name]?.includes(REPLACEMENT)) env[name] = value;
  }
  return env;
}

function originals(file: string): string[] | undefined {
  if (process.platform !== "linux") return undefined;
  return toText(readFileSync(`/proc/self/${file}`, "latin1") as Bytes)
    .split("\0")
    .slice(0, -1);
}
