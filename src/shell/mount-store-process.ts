// Runs in new namespaces: mounts the store, then becomes the user's program. Its argument is the plan's descriptor.
import { closeSync, readFileSync, realpathSync, writeSync } from "node:fs";
import { messageOf } from "../base/errors.ts";
import { replaceProcess } from "../base/exec.ts";
import { checked } from "../base/libc.ts";
import { setProcessOption } from "../build/sandbox/kernel.ts";
import type { MountPlan } from "./launch.ts";
import { mountStore } from "./mount-store.ts";

const PR_CAP_AMBIENT = 47;
const PR_CAP_AMBIENT_CLEAR_ALL = 4;

try {
  const descriptor = Number(process.argv[2]);
  const plan: MountPlan = JSON.parse(readFileSync(`/proc/self/fd/${descriptor}`, "utf8"));
  closeSync(descriptor);
  mountStore(plan.storeDir, realpathSync(plan.realStoreDir));
  checked(setProcessOption(PR_CAP_AMBIENT, PR_CAP_AMBIENT_CLEAR_ALL), "give up the right to mount");
  replaceProcess(plan.invocation);
} catch (error) {
  writeSync(2, `error: ${messageOf(error)}\n`);
  process.exitCode = 1;
}
