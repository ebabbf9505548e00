// The steps from a fresh copy of the launcher to the builder.
import { constants as files } from "node:fs";
import { constants } from "node:os";
import { bufferOf, toText } from "../../base/bytes.ts";
import { cStringArray } from "../../base/c-strings.ts";
import { detachMounts, enterFileSystem } from "./file-system.ts";
import { CLOSE_ON_EXEC, NAMESPACE, PRCTL, SYSCALL } from "./kernel.ts";
import { type Identity, type Launch, SANDBOX_USER, type Sandbox } from "./protocol.ts";
import { OPENED, Script } from "./script.ts";
import { filterSyscalls } from "./syscall-filter.ts";

const INET = 2;
const DATAGRAM = 2;
const SET_INTERFACE_FLAGS = 0x8914;
/** A `struct ifreq` that turns on the loopback interface. */
const LOOPBACK_UP = Buffer.from(`${"lo".padEnd(16, "\0")}\x01`.padEnd(40, "\0"));
/** A `struct landlock_ruleset_attr` that cuts off the abstract sockets of other processes. */
const SCOPE_ABSTRACT_SOCKETS = new BigUint64Array([0n, 0n, 1n]);

/** Root prepares the sandbox with its own rights, and enters a user namespace only once it is the build user. */
export function namespacesFor(privileged: boolean, network: boolean): number {
  const { mount, pid, ipc, uts, user } = NAMESPACE;
  return mount | pid | ipc | uts | (network ? 0 : NAMESPACE.network) | (privileged ? 0 : user);
}

/** The steps of entering a sandbox that a container or a security policy may forbid. */
export function tryNamespaces(script: Script, privileged: boolean): void {
  if (!privileged) mapUser(script);
  detachMounts(script);
  script.call("mount '/proc'", "mount", "none", "/proc", "proc");
}

/** Everything short of running the builder. `terminal` becomes its standard output and error. */
export function prepareBuilder(script: Script, launch: Launch, terminal: number): void {
  const { sandbox, user } = launch;
  script.call("start a session", "setsid").open("open '/dev/null'", "open", "/dev/null", files.O_RDWR | CLOSE_ON_EXEC);
  for (const [fd, source] of ([OPENED, terminal, terminal] as const).entries()) {
    script.call("redirect the builder's output", "dup2", source, fd);
  }
  if (sandbox && !user) mapUser(script);
  if (sandbox) enterSandbox(script, sandbox);
  script.call(`enter '${launch.directory}'`, "chdir", launch.directory);
  restrict(script, launch);
  if (user) becomeUser(script, user);
  // Where user namespaces are turned off, the builder goes by the build user's own numbers.
  if (user && sandbox)
    script.ifPossible(() => mapUser(script.call("enter a user namespace", "unshare", NAMESPACE.user), user));
  // This comes last, since a change of user clears it.
  script.call("tie the builder to its launcher", "prctl", PRCTL.parentDeathSignal, constants.signals.SIGKILL);
}

export function runBuilder({ program, args, env }: Launch): Script {
  const path = toText(program);
  return new Script().call(
    `execute '${path}'`,
    "execve",
    path,
    cStringArray(args.map(bufferOf)),
    cStringArray(env.map(bufferOf)),
  );
}

function mapUser(script: Script, user?: Identity): void {
  // A process that has changed its user does not own its files in /proc until it asks to.
  if (user) script.call("reclaim '/proc/self'", "prctl", PRCTL.dumpable, 1);
  script
    .writeFile("/proc/self/setgroups", "deny")
    .writeFile("/proc/self/uid_map", `${SANDBOX_USER.uid} ${user?.uid ?? process.geteuid?.()} 1`)
    .writeFile("/proc/self/gid_map", `${SANDBOX_USER.gid} ${user?.gid ?? process.getegid?.()} 1`);
}

function enterSandbox(script: Script, sandbox: Sandbox): void {
  script.call("set the host name", "sethostname", "localhost", "localhost".length);
  script.call("set the domain name", "setdomainname", "(none)", "(none)".length);
  if (!sandbox.network) {
    script.open("open a socket", "socket", INET, DATAGRAM | CLOSE_ON_EXEC);
    script.call("bring up the loopback interface", "ioctl", OPENED, SET_INTERFACE_FLAGS, LOOPBACK_UP);
  }
  enterFileSystem(script, sandbox);
}

function restrict(script: Script, launch: Launch): void {
  // Node ignores these two, which would outlast `execve`.
  for (const name of ["SIGPIPE", "SIGXFSZ"] as const)
    script.call(`restore ${name}`, "signal", constants.signals[name], 0);
  // Containers allow only some personalities.
  script.ifPossible(() => script.call("change personality", "personality", launch.personality));
  if (!launch.allowNewPrivileges) script.call("forbid new privileges", "prctl", PRCTL.noNewPrivileges, 1);
  if (launch.filterSyscalls) filterSyscalls(script);
  if (launch.sandbox?.network) script.ifPossible(() => cutOffAbstractSockets(script));
}

/** They come with the host's network, and could carry an open output file out of the sandbox. Needs Linux 6.12. */
function cutOffAbstractSockets(script: Script): void {
  const action = "restrict abstract sockets";
  script.open(
    action,
    "syscall",
    SYSCALL.landlockCreateRuleset,
    SCOPE_ABSTRACT_SOCKETS,
    SCOPE_ABSTRACT_SOCKETS.byteLength,
  );
  script.call(action, "syscall", SYSCALL.landlockRestrictSelf, OPENED);
}

function becomeUser(script: Script, { uid, gid, groups }: Identity): void {
  script
    .call("take the build user's groups", "syscall", SYSCALL.setgroups, groups.length, Int32Array.of(...groups, 0))
    .call("take the build user's group", "syscall", SYSCALL.setresgid, gid, gid, gid)
    .call("become the build user", "syscall", SYSCALL.setresuid, uid, uid, uid);
}
