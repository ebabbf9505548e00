import { readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { encodeText } from "./bytes.ts";
import { cStringArray } from "./c-strings.ts";
import type { Environment } from "./directories.ts";
import { FirnError, isSystemError, messageOf } from "./errors.ts";
import { checked, lastError, libc } from "./libc.ts";

/** A program to become. */
export interface Invocation {
  /** Looked up in the `PATH` of `env` unless it has a slash. */
  readonly program: string;
  /** Starts with the name that the program sees itself called by. */
  readonly args: readonly string[];
  readonly env: Environment;
  readonly cwd?: string | undefined;
  /** The platform to pose as, where this machine can. */
  readonly system?: string | undefined;
}

const execvpe = libc<[Buffer, BigUint64Array, BigUint64Array]>("int execvpe(void *, void *, void *)");
const setenv = libc<[string, Buffer, number]>("int setenv(const char *, void *, int)");
const fcntl = libc<[fd: number, command: number, argument: number]>("int fcntl(int, int, int)");
const signal = libc<[number, number]>("intptr_t signal(int, intptr_t)");
const prlimit = libc<[number, number, BigUint64Array | null, BigUint64Array | null]>(
  "int prlimit(int, int, void *, void *)",
);
const personality = libc<[number]>("int personality(unsigned long)");
const memfdCreate = libc<[string, number]>("int memfd_create(const char *, unsigned int)");

const F_SETFD = 2;
const F_GETFL = 3;
const F_SETFL = 4;
const O_NONBLOCK = 0o4000;
const SIG_DFL = 0;
const RLIMIT_NOFILE = 7;
const PER_LINUX32 = 8;
/** Node marks the descriptors below this as close-on-exec when it starts, whoever opened them. */
const MARKED_DESCRIPTORS = 16;
const NARROW_SYSTEMS: Partial<Record<string, RegExp>> = { x64: /^i[3-6]86-linux$/, arm64: /^armv[5-7]\w*-linux$/ };

/** Turns this process into another program, undoing first what Node changed about it. */
export function replaceProcess({ program, args, env, cwd, system }: Invocation): never {
  if (cwd !== undefined) process.chdir(cwd);
  restoreDescriptors();
  restoreFileLimit();
  for (const ignored of [constants.signals.SIGPIPE, constants.signals.SIGXFSZ]) signal(ignored, SIG_DFL);
  if (NARROW_SYSTEMS[process.arch]?.test(system ?? "")) personality(PER_LINUX32);

  // execvpe searches the old PATH, not the one that it passes on.
  if (env.PATH !== undefined) setenv("PATH", cString(env.PATH), 1);
  const variables = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${value}`]));
  execvpe(cString(program), cStringArray(args.map(encodeText)), cStringArray(variables.map(encodeText)));
  const reason = messageOf(lastError("")).replace(/^.*: /, "");
  throw new FirnError(`unable to execute '${program}': ${reason}`);
}

/** A nameless file that the next program inherits, so that nothing has to remove it. Read it as `/dev/fd/<result>`. */
export function inheritedFile(contents: (descriptor: number) => string): number {
  const descriptor = checked(memfdCreate("firn", 0), "create a file in memory");
  writeFileSync(descriptor, encodeText(contents(descriptor)));
  return descriptor;
}

function cString(text: string): Buffer {
  return encodeText(`${text}\0`);
}

function restoreDescriptors(): void {
  for (const descriptor of [0, 1, 2]) fcntl(descriptor, F_SETFL, fcntl(descriptor, F_GETFL, 0) & ~O_NONBLOCK);
  for (const descriptor of [0, 1, 2, ...callersDescriptors()]) fcntl(descriptor, F_SETFD, 0);
}

/** Node's own start with an event loop's, and are more of those, pipes to itself, and `/dev/null`. */
function callersDescriptors(): number[] {
  const targets = Array.from({ length: MARKED_DESCRIPTORS * 2 }, (_, descriptor) => targetOf(descriptor));
  const first = targets.findIndex((target) => target.startsWith("anon_inode:"));
  const own = targets.slice(first);
  const isNodes = (target: string): boolean =>
    /^(anon_inode:|\/dev\/null$)/.test(target) ||
    (target.startsWith("pipe:") &&
      !targets.slice(0, first).includes(target) &&
      own.indexOf(target) !== own.lastIndexOf(target));
  return targets
    .slice(0, MARKED_DESCRIPTORS)
    .flatMap((target, descriptor) => (target && (descriptor < first || !isNodes(target)) ? [descriptor] : []));
}

function targetOf(descriptor: number): string {
  try {
    return readlinkSync(`/proc/self/fd/${descriptor}`);
  } catch (error) {
    if (isSystemError(error)) return "";
    throw error;
  }
}

/** Node raises the soft limit on open files to the hard one and forgets the old value. The parent still has it. */
function restoreFileLimit(): void {
  const limits = new BigUint64Array(2);
  const inherited = /^Max open files +(\d+)/m.exec(parentLimits())?.[1];
  if (inherited === undefined || prlimit(0, RLIMIT_NOFILE, null, limits) < 0 || BigInt(inherited) >= limits[0]!) return;
  limits[0] = BigInt(inherited);
  prlimit(0, RLIMIT_NOFILE, limits, null);
}

function parentLimits(): string {
  try {
    return readFileSync(`/proc/${process.ppid}/limits`, "latin1");
  } catch (error) {
    if (isSystemError(error)) return "";
    throw error;
  }
}
