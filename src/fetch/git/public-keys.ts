import { formatError } from "../../base/errors.ts";
import type { Input } from "../input.ts";

export interface PublicKey {
  readonly key: string;
  readonly type: string;
}

const DEFAULT_TYPE = "ssh-ed25519";

/** The SSH keys that may have signed an input's commit. */
export function parsePublicKeys({ publicKeys, publicKey, keytype = DEFAULT_TYPE }: Input): PublicKey[] {
  const listed = publicKeys === undefined ? [] : parseList(publicKeys);
  return publicKey === undefined ? listed : [...listed, { key: publicKey, type: keytype }];
}

function parseList(json: string): PublicKey[] {
  try {
    const keys = (JSON.parse(json) as PublicKey[]).map(({ key, type = DEFAULT_TYPE }) => ({ key, type }));
    if (keys.every(({ key, type }) => typeof key === "string" && typeof type === "string")) return keys;
  } catch {
    // Not JSON, or no list: the same advice holds.
  }
  throw formatError(`'publicKeys' must be a list of sets with a 'key' and an optional 'type', not ${json}`);
}
