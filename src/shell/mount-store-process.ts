// Runs in new namespaces: mounts the store, then becomes the user's program. Its argument is the plan's descriptor.
import { closeSync, readFileSync, realpathSync, writeSync } from "node:fs";
import { messageOf } from "../base/errors.ts";
import { checked, libc } from "../base/libc.ts";
import { become, type MountPlan } from "./launch.ts";
import { mountStore } from "./mount-store.ts";

const capset = libc<[header: Uint32Array, sets: Uint32Array]>("int capset(void *, void *)");
const CAPABILITY_VERSION = 0x20080522;

try {
  const descriptor = Number(process.argv[2]);
  const plan: MountPlan = JSON.parse(readFileSync(`/proc/self/fd/${descriptor}`, "utf8"));
  closeSync(descriptor);
  mountStore(plan.storeDir, realpathSync(plan.realStoreDir));
  checked(capset(Uint32Array.of(CAPABILITY_VERSION, 0), new Uint32Array(6)), "give up the right to mount");
  become(plan.invocation, plan.nohup);
} catch (error) {
  writeSync(2, `error: ${messageOf(error)}\n`);
  process.exitCode = 1;
}
