import { closeSync, constants, fchownSync, openSync, readFileSync, readSync, writeSync } from "node:fs";
import { type Bytes, bytesOf } from "../../base/bytes.ts";
import { FirnError, isSystemError, messageOf } from "../../base/errors.ts";
import { checked, libc } from "../../base/libc.ts";
import { namespacesFor, prepareBuilder, runBuilder, tryNamespaces } from "./become-builder.ts";
import { fork } from "./fork.ts";
import { CLOSE_ON_EXEC, close, SYSCALL, setgroups, syscall } from "./kernel.ts";
import type { Ending, Launch } from "./protocol.ts";

const pipe = libc<[ends: Int32Array, flags: number]>("int pipe2(void *, int)");
const unlockpt = libc<[master: number]>("int unlockpt(int)");
const ptsname = libc<[master: number], string>("str ptsname(int)");
const tcgetattr = libc<[fd: number, modes: Buffer]>("int tcgetattr(int, void *)");
const cfmakeraw = libc<[modes: Buffer], void>("void cfmakeraw(void *)");
const tcsetattr = libc<[fd: number, when: 0, modes: Buffer]>("int tcsetattr(int, int, void *)");
const kill = libc<[pid: number, signal: number]>("int kill(int, int)");
const exit = libc<[status: number], never>("void _exit(int)");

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
    if (sandbox && setgroups(SYSCALL.setgroups, 0, null) < 0 && launch.mustDropGroups) {
      throw new FirnError("setgroups failed. Set 'require-drop-supplementary-groups' to false to build with them");
    }
    const namespaces = sandbox ? namespacesFor(user !== undefined, sandbox.network) : 0;
    return new Child(
      namespaces,
      user?.uid,
      (terminal) => prepareBuilder(launch, terminal),
      () => runBuilder(launch),
    );
  }

  static probe(privileged: boolean): Child {
    return new Child(
      namespacesFor(privileged, false),
      undefined,
      () => tryNamespaces(privileged),
      () => exit(0),
    );
  }

  private constructor(
    namespaces: number,
    uid: number | undefined,
    prepare: (terminal: number) => void,
    run: () => never,
  ) {
    const { master, slave } = openTerminal(uid);
    const [reading, writing] = openPipe();
    try {
      this.pid = fork(namespaces);
      if (this.pid === 0) liveAsChild(reading, writing, () => prepare(slave), run);
    } catch (error) {
      closeSync(master);
      close(reading);
      throw error;
    } finally {
      closeSync(slave);
      close(writing);
    }
    this.pidFd = syscall(SYSCALL.pidfdOpen, this.pid, 0, 0);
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

function liveAsChild(reading: number, writing: number, prepare: () => void, run: () => never): void {
  let complaints = writing;
  try {
    // With this closed, reporting fails if the launcher has died meanwhile.
    close(reading);
    prepare();
    writeSync(writing, READY);
    // From here on a failure is the builder's, and belongs in its log.
    complaints = 2;
    run();
  } catch (error) {
    writeSync(complaints, complaints === writing ? messageOf(error) : `error: ${messageOf(error)}\n`);
  } finally {
    exit(1);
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
