import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Context } from "../base/context.ts";
import { whileDoing } from "../base/errors.ts";
import type { PathInfo, Realisation } from "../formats/path-info.ts";
import {
  countSigners,
  isContentAddressed,
  type PublicKeys,
  parsePublicKeys,
  parseSecretKey,
  pathFingerprint,
  printPublicKey,
  realisationFingerprint,
  type SecretKey,
} from "../formats/signature.ts";

export function readSecretKey(context: Context, file: string): SecretKey {
  try {
    return parseSecretKey(readFileSync(resolve(context.cwd, file), "utf8"));
  } catch (error) {
    throw whileDoing(error, `while reading the secret key in '${file}'`);
  }
}

/** The keys that sign whatever is built here. */
export function ownSecretKeys(context: Context): SecretKey[] {
  return context.settings.get("secret-key-files").map((file) => readSecretKey(context, file));
}

/** The keys that the settings trust: `trusted-public-keys`, and the public halves of `secret-key-files`. */
export class TrustedKeys {
  readonly #context: Context;
  #parsed: { from: string; keys: PublicKeys } | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  /** A content-addressed path needs no signature, and counts as having any number. */
  countSigners(storeDir: string, info: PathInfo): number {
    if (isContentAddressed(storeDir, info)) return Number.POSITIVE_INFINITY;
    return info.signatures.length === 0 ? 0 : countSigners(pathFingerprint(info), info.signatures, this.#keys());
  }

  vouchForRealisation(realisation: Realisation): boolean {
    return countSigners(realisationFingerprint(realisation), realisation.signatures, this.#keys()) > 0;
  }

  #keys(): PublicKeys {
    const listed = this.#context.settings.get("trusted-public-keys");
    const files = this.#context.settings.get("secret-key-files");
    const from = [...listed, ...files].join(" ");
    if (this.#parsed?.from !== from) {
      this.#parsed = { from, keys: parsePublicKeys([...listed, ...files.flatMap((file) => this.#publicHalf(file))]) };
    }
    return this.#parsed.keys;
  }

  #publicHalf(file: string): string[] {
    try {
      return [printPublicKey(readSecretKey(this.#context, file))];
    } catch {
      // On a shared machine only root can read these files.
      return [];
    }
  }
}
