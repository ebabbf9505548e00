// The launcher: a small process that starts builders by forking itself, which costs far less than starting Node
// for each. It never enters the event loop. When its standard input closes, however Firn ended, it kills them all.
import { readFileSync, readSync, statSync, writeSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import { messageOf } from "../../base/errors.ts";
import { libc } from "../../base/libc.ts";
import { Child } from "./child.ts";
import { PRCTL, SYSCALL } from "./kernel.ts";
import type { Reply, Request } from "./protocol.ts";
import { Script } from "./script.ts";

const poll = libc<[fds: Int32Array, count: number, timeout: number]>("int poll(void *, unsigned long, int)");
const waitpid = libc<[pid: number, status: Int32Array, flags: number]>("int waitpid(int, void *, int)");

const READABLE = 1;
const NO_HANG = 1;
const MARK_CLOSE_ON_EXEC = 4;
const CORE_SIZE = 4;
const WARM_UP_ROUNDS = 100;
const TICK_MS = 100;
/** A builder that has closed its output is taken to be stuck unless it ends within this time. */
const CLOSING_GRACE_MS = 2000;

const children = new Map<number, Child>();
const input = { buffer: Buffer.allocUnsafeSlow(1 << 16), decoder: new StringDecoder(), partial: "" };

function reply(message: Reply): void {
  const line = Buffer.from(`${JSON.stringify(message)}\n`);
  for (let written = 0; written < line.length; ) written += writeSync(1, line, written);
}

/** False once Firn is gone. */
function readRequests(): boolean {
  const length = readSync(0, input.buffer);
  const lines = input.decoder.write(input.buffer.subarray(0, length)).split("\n");
  lines[0] = input.partial + lines[0];
  input.partial = lines.pop() ?? "";
  for (const line of lines) serve(JSON.parse(line));
  return length > 0;
}

function serve(request: Request): void {
  const { id } = request;
  try {
    if (request.type === "kill") children.get(id)?.kill();
    else children.set(id, request.type === "launch" ? Child.builder(request.launch) : Child.probe(request.privileged));
  } catch (error) {
    reply({ type: "ended", id, ending: { kind: "not-started", reason: messageOf(error) } });
  }
}

function forwardOutput(id: number, child: Child): boolean {
  const data = child.read();
  if (data) reply({ type: "output", id, data });
  return data !== undefined;
}

function reap(): void {
  const status = new Int32Array(1);
  for (let pid = waitpid(-1, status, NO_HANG); pid > 0; pid = waitpid(-1, status, NO_HANG)) {
    for (const [id, child] of children) {
      if (child.pid !== pid) continue;
      children.delete(id);
      killStrays(child);
      while (forwardOutput(id, child));
      reply({ type: "ended", id, ending: child.finish(status[0]!) });
    }
  }
}

/** Without a sandbox, what a builder leaves running becomes a child of this process. */
function killStrays(ended?: Child): void {
  ended?.killGroup();
  // While other builds run, only its user tells whose a stray is.
  const isStray = (pid: number): boolean => children.size === 0 || statSync(`/proc/${pid}`).uid === ended?.uid;
  if (children.size > 0 && ended?.uid === undefined) return;
  for (let strays = ownChildren().filter(isStray); strays.length > 0; strays = ownChildren().filter(isStray)) {
    for (const pid of strays) process.kill(pid, "SIGKILL");
    for (const pid of strays) waitpid(pid, new Int32Array(1), 0);
  }
}

function ownChildren(): number[] {
  try {
    return (readFileSync(`/proc/self/task/${process.pid}/children`, "latin1").match(/\d+/g) ?? []).map(Number);
  } catch {
    // Not every kernel lists them.
    return [];
  }
}

/** Whether standard input is what became ready. */
function waitForNews(): boolean {
  const watched = [...children.values()].flatMap(({ pidFd, output, closedAt }) =>
    closedAt ? [pidFd] : [pidFd, output],
  );
  // Each `struct pollfd` is a descriptor, then the events asked for and, in the upper half, those that came.
  const fds = Int32Array.from([0, ...watched].flatMap((fd) => [fd, READABLE]));
  poll(fds, fds.length / 2, children.size > 0 ? TICK_MS : -1);
  return fds[1] !== READABLE;
}

/** Sets what all builders inherit. It also runs a script often enough that no child has to compile that code. */
function prepareLauncher(): void {
  process.umask(0o022);
  const script = new Script().call("adopt orphans", "prctl", PRCTL.subreaper, 1);
  script.ifPossible(() =>
    script.call("hide inherited files", "syscall", SYSCALL.closeRange, 3, 0x7fffffff, MARK_CLOSE_ON_EXEC),
  );
  const coreSize = new BigUint64Array(2);
  new Script().call("read a limit", "getrlimit", CORE_SIZE, coreSize).run();
  script.call("turn off core dumps", "setrlimit", CORE_SIZE, coreSize.fill(0n, 0, 1));
  for (let round = 0; round < WARM_UP_ROUNDS; round++) script.run();
}

prepareLauncher();
try {
  while (!waitForNews() || readRequests()) {
    for (const [id, child] of children) {
      forwardOutput(id, child);
      if (child.closedAt && performance.now() - child.closedAt > CLOSING_GRACE_MS) child.kill();
    }
    reap();
  }
} finally {
  for (const child of children.values()) child.kill();
  children.clear();
  killStrays();
}
