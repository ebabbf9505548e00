import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../../base/context.ts";
import { FirnError, formatError } from "../../base/errors.ts";
import { temporaryFolder } from "../../base/locked-folder.ts";
import { ProgramFailure, textOf } from "../program.ts";
import type { Layout } from "./layout.ts";
import { GitProgram } from "./program-backend.ts";
import type { PublicKey } from "./public-keys.ts";

/** Each type of key by Nix's name, with OpenSSH's. */
const KEY_TYPES = new Map([
  ["ssh-dsa", "ssh-dss"],
  ["ssh-ecdsa", "ecdsa-sha2-nistp256"],
  ["ssh-ecdsa-sk", "sk-ecdsa-sha2-nistp256@openssh.com"],
  ["ssh-ed25519", "ssh-ed25519"],
  ["ssh-ed25519-sk", "sk-ssh-ed25519@openssh.com"],
  ["ssh-rsa", "ssh-rsa"],
]);

/** Fails unless one of the keys signed the commit. */
export async function verifySignature(
  context: Context,
  layout: Layout,
  rev: string,
  keys: readonly PublicKey[],
): Promise<void> {
  const folder = temporaryFolder(context);
  const signers = join(folder.path, "allowed");
  // Git would also accept a signature of another kind, by any key in the user's own keyring.
  const settings = [`gpg.ssh.allowedSignersFile=${signers}`, "gpg.openpgp.program=false", "gpg.x509.program=false"];
  try {
    writeFileSync(signers, keys.map(signerLine).join(""));
    const flags = [...settings, "gpg.minTrustLevel=fully"].flatMap((setting) => ["-c", setting]);
    await textOf(new GitProgram(context).run(layout, [...flags, "verify-commit", rev]));
  } catch (error) {
    if (!(error instanceof ProgramFailure)) throw error;
    throw new FirnError(
      `Commit signature verification on commit ${rev} failed: ${error.complaint || "it has no SSH signature"}`,
    );
  } finally {
    folder.remove();
  }
}

function signerLine({ type, key }: PublicKey): string {
  if (!KEY_TYPES.has(type)) {
    throw formatError(`Invalid SSH key type '${type}' in publicKeys.`, {
      hint: `Use one of ${[...KEY_TYPES.keys()].join(", ")}.`,
    });
  }
  if (!/^[A-Za-z0-9+/]+=*$/.test(key)) throw formatError(`the public key '${key}' is not in base 64`);
  return `* ${KEY_TYPES.get(type)} ${key}\n`;
}
