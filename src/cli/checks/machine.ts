import { spawnSync } from "node:child_process";
import { realpathSync } from "node:fs";
import { join } from "node:path";
import type { Environment } from "../../base/directories.ts";
import { findPrograms } from "../../base/find-programs.ts";
import { packageFile } from "../../base/package.ts";
import { readIfPresent } from "../../base/read-if-present.ts";

/** The outcome of one check. Only `FAIL` means that Firn cannot do its job. */
export interface Finding {
  readonly verdict: "PASS" | "INFO" | "WARN" | "FAIL";
  readonly text: string;
  readonly remedy?: string;
}

/** The kernel's switches for unprivileged user namespaces, each with the value that forbids them and one that does not. */
const NAMESPACE_SWITCHES = [
  { name: "user.max_user_namespaces", off: "0", on: "15000" },
  { name: "kernel.unprivileged_userns_clone", off: "0", on: "1" },
  { name: "kernel.apparmor_restrict_unprivileged_userns", off: "1", on: "0" },
];

export function checkNamespaces(env: Environment): Finding {
  if (process.platform !== "linux") return { verdict: "FAIL", text: "Firn builds only on Linux." };
  const args = "--user --map-root-user --keep-caps --mount --net --pid --fork /bin/sh -c :".split(" ");
  const { status, stderr, error } = spawnSync("unshare", args, { env, encoding: "utf8" });
  if (status === 0) return { verdict: "PASS", text: "User namespaces work, so builds are sandboxed without root." };
  if (error || stderr.includes("unrecognized option"))
    return {
      verdict: "FAIL",
      text: "'unshare' is missing or too old, so programs cannot run from a store under the home folder.",
      remedy: "Install util-linux 2.35 or later.",
    };
  const culprit = NAMESPACE_SWITCHES.find(({ name, off }) => kernelSetting(name) === off);
  return {
    verdict: "FAIL",
    text: `User namespaces do not work (${stderr.trim()}). The sandbox and a store under the home folder need them.`,
    remedy: culprit
      ? `Run 'sudo sysctl -w ${culprit.name}=${culprit.on}', and put that setting in /etc/sysctl.d to keep it.`
      : "In a container, start it with '--security-opt seccomp=unconfined --security-opt apparmor=unconfined'.",
  };
}

export function checkGit(env: Environment): Finding {
  const [git] = findPrograms(env, "git");
  if (git) return { verdict: "PASS", text: `Git is installed, as ${git}.` };
  return {
    verdict: "WARN",
    text: "'git' is not on PATH. Firn reads repositories without it, but more slowly, and cannot fetch over SSH.",
    remedy: "Install your system's 'git' package, or run 'nix profile add nixpkgs#git'.",
  };
}

export function checkPath(env: Environment): Finding {
  const all = findPrograms(env, "nix");
  const [first, ...others] = all;
  const remedy = "Put npm's bin folder first on PATH, or call Firn as 'firn'.";
  if (first === undefined) return { verdict: "INFO", text: "There is no 'nix' on PATH.", remedy };
  if (realpathSync(first) !== realpathSync(packageFile("dist/bin/nix.js")))
    return { verdict: "WARN", text: `The 'nix' on PATH is ${first}, which is not this Firn.`, remedy };
  const hidden = others.filter((other) => realpathSync(other) !== realpathSync(first));
  if (hidden.length === 0) return { verdict: "PASS", text: "PATH contains only one nix version." };
  return { verdict: "INFO", text: `The 'nix' on PATH is Firn. It hides ${hidden.join(", ")}.` };
}

function kernelSetting(name: string): string | undefined {
  return readIfPresent(join("/proc/sys", ...name.split(".")))
    ?.toString()
    .trim();
}
