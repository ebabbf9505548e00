// Runs in the forked child: each step from a copy of the launcher to the builder.
import { openSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { type Bytes, bufferOf, toText } from "../../base/bytes.ts";
import { cStringArray } from "../../base/c-strings.ts";
import { checked, lastError, libc } from "../../base/libc.ts";
import { detachMounts, enterFileSystem } from "./file-system.ts";
import { close, mount, NAMESPACE, PRCTL, SYSCALL, setgroups, setProcessOption, syscall, syscallOn } from "./kernel.ts";
import { type Identity, type Launch, SANDBOX_USER, type Sandbox } from "./protocol.ts";
import { filterSyscalls } from "./syscall-filter.ts";

const setsid = libc<[]>("int setsid()");
const dup2 = libc<[from: number, to: number]>("int dup2(int, int)");
const unshare = libc<[namespaces: number]>("int unshare(int)");
const sethostname = libc<[name: string, length: number]>("int sethostname(str, size_t)");
const setdomainname = libc<[name: string, length: number]>("int setdomainname(str, size_t)");
const socket = libc<[domain: number, type: number, protocol: number]>("int socket(int, int, int)");
const ioctl = libc<[fd: number, request: number, data: Buffer]>("int ioctl(int, unsigned long, void *)");
const personality = libc<[persona: number]>("int personality(unsigned long)");
const getrlimit = libc<[resource: number, limit: BigUint64Array]>("int getrlimit(int, void *)");
const setrlimit = libc<[resource: number, limit: BigUint64Array]>("int setrlimit(int, void *)");
const signal = libc<[signal: number, handler: 0]>("long signal(int, long)");
const execve = libc<[program: Buffer, args: BigUint64Array, env: BigUint64Array]>("int execve(void *, void *, void *)");

const INET = 2;
const DATAGRAM = 2;
const SET_INTERFACE_FLAGS = 0x8914;
const INTERFACE_UP = 1;
const CORE_SIZE = 4;
/** A `struct landlock_ruleset_attr` that cuts off the abstract sockets of other processes. */
const SCOPE_ABSTRACT_SOCKETS = new BigUint64Array([0n, 0n, 1n]);

/** Read ahead, since a new user namespace hides them. */
const OWN = { uid: process.geteuid?.() ?? 0, gid: process.getegid?.() ?? 0 };

/** Root prepares the sandbox with its own rights, and enters a user namespace only once it is the build user. */
export function namespacesFor(privileged: boolean, network: boolean): number {
  const { mount, pid, ipc, uts, user } = NAMESPACE;
  return mount | pid | ipc | uts | (network ? 0 : NAMESPACE.network) | (privileged ? 0 : user);
}

/** Takes the steps of entering a sandbox that a container or a security policy may forbid. */
export function tryNamespaces(privileged: boolean): void {
  if (!privileged) mapUser(OWN);
  detachMounts();
  checked(mount("none", "/proc", "proc", 0, null), "mount '/proc'");
}

/** Everything short of running the builder. `terminal` becomes its standard output and error. */
export function prepareBuilder(launch: Launch, terminal: number): void {
  const { sandbox, user } = launch;
  checked(setsid(), "start a session");
  for (const [fd, source] of [openSync("/dev/null", "r+"), terminal, terminal].entries()) {
    checked(dup2(source, fd), "redirect the builder's output");
  }
  if (sandbox && !user) mapUser(OWN);
  if (sandbox) enterSandbox(sandbox);
  process.chdir(launch.directory);
  restrict(launch);
  if (user) becomeUser(user);
  // Where user namespaces are turned off, the builder goes by the build user's own numbers.
  if (user && sandbox && unshare(NAMESPACE.user) === 0) mapUser(user);
  // This comes last, since a change of user clears it.
  checked(setProcessOption(PRCTL.parentDeathSignal, constants.signals.SIGKILL), "tie the builder to its launcher");
}

/** Returns only by throwing. */
export function runBuilder({ program, args, env }: Launch): never {
  execve(bufferOf(`${program}\0` as Bytes), cStringArray(args.map(bufferOf)), cStringArray(env.map(bufferOf)));
  throw lastError(`execute '${toText(program)}'`);
}

function mapUser({ uid, gid }: Pick<Identity, "uid" | "gid">): void {
  // A process that has changed its user does not own its files in /proc until it asks to.
  setProcessOption(PRCTL.dumpable, 1);
  writeFileSync("/proc/self/setgroups", "deny");
  writeFileSync("/proc/self/uid_map", `${SANDBOX_USER.uid} ${uid} 1`);
  writeFileSync("/proc/self/gid_map", `${SANDBOX_USER.gid} ${gid} 1`);
}

function enterSandbox(sandbox: Sandbox): void {
  checked(sethostname("localhost", "localhost".length), "set the host name");
  checked(setdomainname("(none)", "(none)".length), "set the domain name");
  if (!sandbox.network) raiseLoopback();
  enterFileSystem(sandbox);
}

function raiseLoopback(): void {
  const request = Buffer.alloc(40);
  request.write("lo");
  request.writeUInt16LE(INTERFACE_UP, 16);
  const fd = checked(socket(INET, DATAGRAM, 0), "open a socket");
  checked(ioctl(fd, SET_INTERFACE_FLAGS, request), "bring up the loopback interface");
  close(fd);
}

function restrict(launch: Launch): void {
  // Node ignores these two, which would outlast `execve`.
  for (const name of ["SIGPIPE", "SIGXFSZ"] as const) signal(constants.signals[name], 0);
  personality(launch.personality);
  const coreSize = new BigUint64Array(2);
  if (getrlimit(CORE_SIZE, coreSize) === 0) setrlimit(CORE_SIZE, coreSize.fill(0n, 0, 1));
  if (!launch.allowNewPrivileges) checked(setProcessOption(PRCTL.noNewPrivileges, 1), "forbid new privileges");
  if (launch.filterSyscalls) filterSyscalls();
  if (launch.sandbox?.network) cutOffAbstractSockets();
}

/** They come with the host's network, and could carry an open output file out of the sandbox. Needs Linux 6.12. */
function cutOffAbstractSockets(): void {
  const rules = syscallOn(SYSCALL.landlockCreateRuleset, SCOPE_ABSTRACT_SOCKETS, SCOPE_ABSTRACT_SOCKETS.byteLength, 0);
  if (rules >= 0) checked(syscall(SYSCALL.landlockRestrictSelf, rules, 0, 0), "restrict abstract sockets");
}

function becomeUser({ uid, gid, groups }: Identity): void {
  checked(setgroups(SYSCALL.setgroups, groups.length, Int32Array.from(groups)), "take the build user's groups");
  checked(syscall(SYSCALL.setresgid, gid, gid, gid), "take the build user's group");
  checked(syscall(SYSCALL.setresuid, uid, uid, uid), "become the build user");
}
