import { existsSync, realpathSync } from "node:fs";
import { type HostPath, isWithin } from "./host-paths.ts";
import { SANDBOX_USER, type SandboxEntry } from "./protocol.ts";

/** What sets one build's sandbox apart from another's. */
export interface SandboxContents {
  /** The build directory, `/tmp`, and the store directory that takes the outputs. */
  readonly writable: readonly HostPath[];
  readonly inputs: readonly HostPath[];
  /** From `sandbox-paths` and the like. They take the place of whatever would be there by default. */
  readonly shared: readonly HostPath[];
  readonly shell: () => readonly SandboxEntry[];
  readonly home: string;
  readonly network: boolean;
  readonly certificates: string | undefined;
  readonly kvm: boolean;
  readonly sharedMemorySize: string;
}

const DEVICES = ["full", "null", "random", "tty", "urandom", "zero"];
const RESOLVER_FILES = ["/etc/hosts", "/etc/resolv.conf", "/etc/services"];
const DEVICE_LINKS = {
  fd: "/proc/self/fd",
  stdin: "/proc/self/fd/0",
  stdout: "/proc/self/fd/1",
  stderr: "/proc/self/fd/2",
  ptmx: "/dev/pts/ptmx",
};

/** Everything that a builder can see, parents first. */
export function sandboxEntries(contents: SandboxContents): SandboxEntry[] {
  const shared = contents.shared.filter(({ at }) => at !== "/proc");
  const isFree = (path: string): boolean => !shared.some(({ at }) => isWithin(path, at));
  const defaults = [...devices(contents), ...configuration(contents), ...(isFree("/bin/sh") ? contents.shell() : [])];
  const entries: SandboxEntry[] = [
    { kind: "mount", at: "/proc", type: "proc", options: "" },
    ...defaults.filter(({ at }) => isFree(at)),
    ...contents.writable.map((path) => ({ kind: "host", ...path }) as const),
    ...shared.map((path) => ({ kind: "host", ...path }) as const),
    ...contents.inputs.map((path) => ({ kind: "host", ...path, readOnly: true }) as const),
  ];
  return [...new Map(entries.map((entry) => [entry.at, entry])).values()].sort((a, b) => (a.at < b.at ? -1 : 1));
}

function devices({ kvm, sharedMemorySize }: SandboxContents): SandboxEntry[] {
  return [
    ...[...DEVICES, ...(kvm ? ["kvm"] : [])].flatMap((name) => ifPresent(`/dev/${name}`, false)),
    ...Object.entries(DEVICE_LINKS).map(([name, to]) => ({ kind: "link", at: `/dev/${name}`, to }) as const),
    { kind: "mount", at: "/dev/shm", type: "tmpfs", options: `size=${sharedMemorySize}` },
    { kind: "mount", at: "/dev/pts", type: "devpts", options: "newinstance,mode=0620,ptmxmode=0666" },
  ];
}

function configuration({ home, network, certificates }: SandboxContents): SandboxEntry[] {
  const { uid, gid } = SANDBOX_USER;
  const accounts = [
    file("/etc/passwd", [
      `root:x:0:0:Nix build user:${home}:/noshell`,
      `nixbld:x:${uid}:${gid}:Nix build user:${home}:/noshell`,
      "nobody:x:65534:65534:Nobody:/:/noshell",
    ]),
    file("/etc/group", ["root:x:0:", `nixbld:!:${gid}:`, "nogroup:x:65534:"]),
  ];
  if (!network) return [...accounts, file("/etc/hosts", ["127.0.0.1 localhost", "::1 localhost"])];
  return [
    ...accounts,
    file("/etc/nsswitch.conf", ["hosts: files dns", "services: files"]),
    ...RESOLVER_FILES.flatMap((path) => ifPresent(path, true)),
    ...(certificates ? ifPresent(certificates, true, "/etc/ssl/certs/ca-certificates.crt") : []),
  ];
}

function file(at: string, lines: readonly string[]): SandboxEntry {
  return { kind: "file", at, text: `${lines.join("\n")}\n` };
}

function ifPresent(path: string, readOnly: boolean, at = path): SandboxEntry[] {
  return existsSync(path) ? [{ kind: "host", at, from: realpathSync.native(path), readOnly }] : [];
}
