import { classic, commands } from "firn:commands";
import type { CommandClass } from "./command.ts";

export interface Alias {
  readonly target: string;
  readonly deprecated: boolean;
}

const SECOND_NAMES: Record<string, string> = { "env shell": "shell" };

const OLD_NAMES: Record<string, string> = {
  "add-to-store": "store add-path",
  "cat-nar": "nar cat",
  "cat-store": "store cat",
  "copy-sigs": "store copy-sigs",
  "dev-shell": "develop",
  "diff-closures": "store diff-closures",
  doctor: "config check",
  "dump-path": "store dump-path",
  "flake info": "flake metadata",
  "hash-file": "hash file",
  "hash-path": "hash path",
  "ls-nar": "nar ls",
  "ls-store": "store ls",
  "make-content-addressable": "store make-content-addressed",
  "nar dump-path": "nar pack",
  "optimise-store": "store optimise",
  "ping-store": "store info",
  "profile install": "profile add",
  "show-config": "config show",
  "sign-paths": "store sign",
  "store ping": "store info",
  "to-base16": "hash to-base16",
  "to-base32": "hash to-base32",
  "to-base64": "hash to-base64",
  verify: "store verify",
};

/** The further spellings of the classic programs' operations. Each is also `--` and its file's name. */
const OPERATION_FLAGS: Record<string, string[]> = {
  "nix-env install": ["-i"],
  "nix-env query": ["-q"],
  "nix-env switch-generation": ["-G"],
  "nix-env switch-profile": ["-S"],
  "nix-env uninstall": ["-e"],
  "nix-env upgrade": ["-u"],
  "nix-store add": ["-A"],
  "nix-store optimise": ["--optimize"],
  "nix-store query": ["-q"],
  "nix-store read-log": ["-l"],
  "nix-store realise": ["-r", "--realize"],
};

const LOADERS = new Map([
  ...Object.entries(commands).map(([words, load]) => [`nix ${words}`, load] as const),
  ...Object.entries(classic),
]);

/** Every command by its full name, such as "nix store gc", "nix-build" or "nix-store query". */
export function commandNames(): string[] {
  return [...LOADERS.keys()];
}

export function aliasNames(): string[] {
  return Object.keys({ ...SECOND_NAMES, ...OLD_NAMES }).map((words) => `nix ${words}`);
}

export function isCommand(name: string): boolean {
  return LOADERS.has(name);
}

/** The words that may follow `name`. Only a group has any. */
export function membersOf(name: string): string[] {
  const names = [...LOADERS.keys(), ...Object.keys(SECOND_NAMES).map((words) => `nix ${words}`)];
  const below = names.filter((each) => each.startsWith(`${name} `));
  return [...new Set(below.map((each) => each.slice(name.length + 1).split(" ")[0]!))].sort();
}

/** The command that `name` is another name for. */
export function aliasOf(name: string): Alias | undefined {
  const words = name.slice("nix ".length);
  const deprecated = Object.hasOwn(OLD_NAMES, words);
  if (!deprecated && !Object.hasOwn(SECOND_NAMES, words)) return undefined;
  return { target: `nix ${OLD_NAMES[words] ?? SECOND_NAMES[words]}`, deprecated };
}

/** The flags that choose a classic operation, such as `--query` and `-q` for "nix-store query". */
export function operationFlags(name: string): string[] {
  return [`--${name.split(" ")[1]}`, ...(OPERATION_FLAGS[name] ?? [])];
}

/** Loads one command's file, which exports one class that has a `usage`. */
export async function loadCommand(name: string): Promise<CommandClass> {
  const exported = Object.values((await LOADERS.get(name)?.()) ?? {});
  const found = exported.find((each) => typeof each === "function" && "usage" in each && each.usage);
  if (!found) throw new TypeError(`the file of '${name}' exports no command`);
  return found as CommandClass;
}
