import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, realpathSync } from "node:fs";
import type { SandboxEntry } from "./protocol.ts";

const STATIC_SHELLS = ["sh", "busybox", "busybox.static", "bash-static"].flatMap((name) => [
  `/bin/${name}`,
  `/usr/bin/${name}`,
]);
const ELF_64_LITTLE_ENDIAN = Buffer.from("\x7fELF\x02\x01", "latin1");
const INTERPRETER_SEGMENT = 3;

/** The `/bin/sh` of a sandbox: a static shell where the machine has one, otherwise its own with its libraries. */
export function shellEntries(candidates: readonly string[] = STATIC_SHELLS): SandboxEntry[] {
  const share = (at: string, from = at): SandboxEntry => ({
    kind: "host",
    at,
    from: realpathSync(from),
    readOnly: true,
  });
  const standalone = candidates.find((file) => loaderOf(file) === "");
  if (standalone) return [share("/bin/sh", standalone)];
  const loader = loaderOf("/bin/sh");
  if (loader === undefined) return [];
  return [share("/bin/sh"), ...librariesOf(loader, "/bin/sh").map((library) => share(library))];
}

/** The dynamic loader that a program names: "" if it needs none, undefined if it is no 64-bit ELF program. */
function loaderOf(file: string): string | undefined {
  if (!existsSync(file)) return undefined;
  const elf = readFileSync(file);
  if (!elf.subarray(0, ELF_64_LITTLE_ENDIAN.length).equals(ELF_64_LITTLE_ENDIAN)) return undefined;
  const offsetAt = (at: number): number => Number(elf.readBigUInt64LE(at));
  const [table, entrySize, entries] = [offsetAt(32), elf.readUInt16LE(54), elf.readUInt16LE(56)];
  for (let segment = table; segment < table + entries * entrySize; segment += entrySize) {
    if (elf.readUInt32LE(segment) !== INTERPRETER_SEGMENT) continue;
    const start = offsetAt(segment + 8);
    return elf.toString("utf8", start, elf.indexOf(0, start));
  }
  return "";
}

function librariesOf(loader: string, program: string): string[] {
  if (loader === "") return [];
  const listing = execFileSync(loader, ["--list", program], { encoding: "utf8", env: {} });
  return [...new Set([loader, ...(listing.match(/\/\S+(?= \(0x)/g) ?? [])])];
}
