/** A `#!` script that `nix` or `nix-shell` was started to interpret. */
export interface Script {
  /** As it was given. */
  readonly path: string;
  /** The arguments that followed it. */
  readonly args: readonly string[];
  /** The arguments to parse in place of the real ones. */
  readonly commandLine: readonly string[];
}

/** Called when the first argument of `nix` or `nix-shell` is a file, and neither a flag nor a command. */
export function readScript(_program: string, _args: readonly string[]): Script | undefined {
  return undefined;
}
