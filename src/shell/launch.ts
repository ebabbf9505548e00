import { spawnSync } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import type { Context } from "../base/context.ts";
import { FirnError } from "../base/errors.ts";
import { type Invocation, inheritedFile, replaceProcess } from "../base/exec.ts";
import { packageFile } from "../base/package.ts";
import type { Store } from "../store/store.ts";
import { ignoreHangups, isUnderNohup } from "./nohup.ts";

/** What mount-store-process.ts is told. */
export interface MountPlan {
  readonly storeDir: string;
  readonly realStoreDir: string;
  readonly invocation: Invocation;
  readonly nohup: boolean;
}

/** Replaces the process. Call it once the session is closed. */
export type Launch = () => never;

const CAP_SYS_ADMIN = 1n << 21n;
const SYSTEM_PATH = "/usr/bin:/bin:/run/current-system/sw/bin";

/** Prepares to run a program from the store, which is first mounted in its place if it lives elsewhere. */
export function launchInStore(context: Context, store: Store, invocation: Invocation): Launch {
  if (!store.files)
    throw new FirnError(`store '${store.url}' is not a local store so it does not support command execution`);
  const { storeDir } = store;
  const { realStoreDir } = store.files;
  const nohup = isUnderNohup(context.env);
  if (isSameFolder(storeDir, realStoreDir)) return () => become(invocation, nohup);

  const env = { PATH: [context.env.PATH, SYSTEM_PATH].filter(Boolean).join(":") };
  const namespaces = mayMount() ? ["--mount"] : ["--user", "--map-current-user", "--keep-caps", "--mount"];
  checkUnshare(namespaces, env, realStoreDir);
  const plan: MountPlan = { storeDir, realStoreDir, invocation, nohup };
  return () => {
    // A process with threads cannot enter a new user namespace, so `unshare` does that between two Nodes.
    const helper = [process.execPath, packageFile("dist/mount-store-process.js")];
    const args = ["unshare", ...namespaces, ...helper, String(inheritedFile(() => JSON.stringify(plan)))];
    return replaceProcess({ program: "unshare", args, env });
  };
}

export function become(invocation: Invocation, nohup: boolean): never {
  if (nohup) ignoreHangups();
  return replaceProcess(invocation);
}

function isSameFolder(a: string, b: string): boolean {
  if (a === b) return true;
  const [first, second] = [a, b].map((path) => statSync(path, { throwIfNoEntry: false, bigint: true }));
  return first !== undefined && first.dev === second?.dev && first.ino === second.ino;
}

/** Root keeps its powers over other users' files only outside a user namespace. */
function mayMount(): boolean {
  const effective = /^CapEff:\s*(\w+)/m.exec(readFileSync("/proc/self/status", "latin1"))?.[1] ?? "0";
  return (BigInt(`0x${effective}`) & CAP_SYS_ADMIN) !== 0n;
}

/** Once the process is replaced, nobody is left to explain a failure. */
function checkUnshare(namespaces: readonly string[], env: NodeJS.ProcessEnv, realStoreDir: string): void {
  const { status, stderr, error } = spawnSync("unshare", [...namespaces, "true"], { env, encoding: "utf8" });
  if (status === 0) return;
  const reason = error ? "the program 'unshare' is missing" : stderr.trim();
  throw new FirnError(`cannot mount the store '${realStoreDir}' in order to run a program from it: ${reason}`, {
    kind: "unsupported",
    hint: "this needs user namespaces and util-linux 2.35 or later; 'nix config check' says how to get them",
  });
}
