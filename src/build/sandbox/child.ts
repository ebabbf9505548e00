import { closeSync, constants, fchownSync, openSync, readFileSync, readSync } from "node:fs";
import { type Bytes, bytesOf } from "../../base/bytes.ts";
import { FirnError, isSystemError } from "../../base/errors.ts";
import { checked, libc } from "../../base/libc.ts";
import { namespacesFor, prepareBuilder, runBuilder, tryNamespaces } from "./builder-script.ts";
import { fork } from "./fork.ts";
import { CLOSE_ON_EXEC, SYSCALL } from "./kernel.ts";
import type { Ending, Launch } from "./protocol.ts";
import { Script } from "./script.ts";

const syscall = libc<[call: number, a: number, b: number]>("long syscall(long, long, long)");
const close = libc<[fd: number]>("int close(int)");
const pipe = libc<[ends: Int32Array, flags: number]>("int pipe2(void *, int)");
const unlockpt = libc<[master: number]>("int unlockpt(int)");
const ptsname = libc<[master: number], string>("str ptsname(int)");
const tcgetattr = libc<[fd: number, modes: Buffer]>("int tcgetattr(int, void *)");
const cfmakeraw = libc<[modes: Buffer], void>("void cfmakeraw(void *)");
const tcsetattr = libc<[fd: number, when: 0, modes: Buffer]>("int tcsetattr(int, int, void *)");
const kill = libc<[pid: number, signal: number]>("int kill(int, int)");

/** What a child reports once it is set up. Anything else is the reason why it is not. */
const READY = "\n";
const SIGKILL = 9;
const readBuffer = Buffer.allocUnsafeSlow(1 << 16);

/** A process that the launcher has started, seen from the launcher. */
export class Child {
  readonly pid: number;
  /** Becomes readable when the process ends. Negative on Linux before 5.3. */
  readonly pidFd: number;
  /** Its standard output and error, as the master side of a terminal. */
  readonly output: number;
  readonly uid: number | undefined;
  /** When the last process closed that terminal. */
  closedAt: number | undefined;
  readonly #report: number;

  static builder(launch: Launch): Child {
    const { sandbox, user } = launch;
    if (sandbox && syscall(SYSCALL.setgroups, 0, 0) < 0 && launch.mustDropGroups) {
      throw new FirnError("setgroups failed. Set 'require-drop-supplementary-groups' to false to build with them");
    }
    const namespaces = sandbox ? namespacesFor(user !== undefined, sandbox.network) : 0;
    return new Child(namespaces, user?.uid, runBuilder(launch), (script, terminal) =>
      prepareBuilder(script, launch, terminal),
    );
  }

  static probe(privileged: boolean): Child {
    const leave = new Script().call("exit", "_exit", 0);
    return new Child(namespacesFor(privileged, false), undefined, leave, (script) => tryNamespaces(script, privileged));
  }

  private constructor(
    namespaces: number,
    uid: number | undefined,
    ending: Script,
    prepare: (script: Script, terminal: number) => void,
  ) {
    const { master, slave } = openTerminal(uid);
    const [reading, writing] = openPipe();
    try {
      // With the reading end closed, reporting fails if the launcher has died meanwhile.
      const setUp = new Script().call("close a pipe", "close", reading);
      prepare(setUp, slave);
      setUp.call("report to the launcher", "write", writing, READY, READY.length);
      this.pid = fork(namespaces, setUp, ending, writing);
    } catch (error) {
      closeSync(master);
      close(reading);
      throw error;
    } finally {
      closeSync(slave);
      close(writing);
    }
    this.pidFd = syscall(SYSCALL.pidfdOpen, this.pid, 0);
    this.output = master;
    this.uid = uid;
    this.#report = reading;
  }

  /** What it has printed, if anything is waiting. */
  read(): Bytes | undefined {
    try {
      return bytesOf(readBuffer.subarray(0, readSync(this.output, readBuffer))) || undefined;
    } catch (error) {
      if (isSystemError(error, "EIO")) this.closedAt ??= performance.now();
      else if (!isSystemError(error, "EAGAIN")) throw error;
      return undefined;
    }
  }

  /** In a sandbox it is process 1, whose end takes all others along. */
  kill(): void {
    this.killGroup();
    kill(this.pid, SIGKILL);
  }

  killGroup(): void {
    kill(-this.pid, SIGKILL);
  }

  /** Takes its wait status, and frees what it held. */
  finish(status: number): Ending {
    const report = readFileSync(this.#report, "utf8");
    closeSync(this.output);
    for (const fd of [this.#report, this.pidFd]) close(fd);
    const signal = status & 0x7f;
    if (report !== READY) return { kind: "not-started", reason: report || `its process got signal ${signal}` };
    return signal === 0 ? { kind: "exited", code: status >> 8 } : { kind: "killed", signal };
  }
}

/** Builders write to a terminal, as under Nix, so that they do not hold back their output. */
function openTerminal(owner: number | undefined): { master: number; slave: number } {
  const { O_RDWR, O_NOCTTY, O_NONBLOCK } = constants;
  const master = openSync("/dev/ptmx", O_RDWR | O_NOCTTY | O_NONBLOCK);
  checked(unlockpt(master), "unlock a terminal");
  const slave = openSync(ptsname(master), O_RDWR | O_NOCTTY);
  const modes = Buffer.alloc(256);
  checked(tcgetattr(slave, modes), "inspect a terminal");
  cfmakeraw(modes);
  checked(tcsetattr(slave, 0, modes), "set up a terminal");
  if (owner !== undefined) fchownSync(slave, owner, 0);
  return { master, slave };
}

function openPipe(): [reading: number, writing: number] {
  const ends = new Int32Array(2);
  checked(pipe(ends, CLOSE_ON_EXEC), "create a pipe");
  return [ends[0]!, ends[1]!];
}
