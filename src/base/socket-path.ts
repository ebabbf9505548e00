import { closeSync, openSync } from "node:fs";
import { basename, dirname } from "node:path";

const LONGEST_ADDRESS = 100;

/** Gives `use` an address for the socket at `file`. Addresses are short, so a long path goes through its open folder. */
export async function atSocketPath<T>(file: string, use: (address: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(file) <= LONGEST_ADDRESS) return use(file);
  const folder = openSync(dirname(file), "r");
  try {
    return await use(`/proc/self/fd/${folder}/${basename(file)}`);
  } finally {
    closeSync(folder);
  }
}
