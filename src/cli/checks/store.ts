import { accessSync, constants } from "node:fs";
import { toFirnError } from "../../base/errors.ts";
import type { Store } from "../../store/store.ts";
import type { Finding } from "./machine.ts";

const REMEDY = "Choose a folder of your own with '--store' or the 'store' setting, or use a daemon that owns this one.";

/** `remote` says that another process does the building, so that this one needs no sandbox. */
export async function checkStore(open: () => Promise<Store>): Promise<{ findings: Finding[]; remote: boolean }> {
  try {
    const store = await open();
    const trusted = (await store.connection?.describe())?.trusted;
    return { findings: [accessTo(store), trustBy(store, trusted)], remote: store.connection !== undefined };
  } catch (error) {
    const { message, hint = REMEDY } = toFirnError(error);
    return {
      findings: [{ verdict: "FAIL", text: `The store cannot be used: ${message}`, remedy: hint }],
      remote: false,
    };
  }
}

function accessTo({ url, local, files }: Store): Finding {
  if (!local || !files) return { verdict: "PASS", text: `The store '${url}' can be opened.` };
  if (local.readOnly)
    return { verdict: "FAIL", text: `The store in ${files.realStoreDir} is read-only.`, remedy: REMEDY };
  accessSync(files.realStoreDir, constants.W_OK);
  return { verdict: "PASS", text: `The store in ${files.realStoreDir} is writable.` };
}

function trustBy({ url, local }: Store, trusted: boolean | undefined = local && true): Finding {
  if (trusted === undefined)
    return { verdict: "INFO", text: `Store uri: ${url} doesn't have a notion of trusted user` };
  return { verdict: "INFO", text: `You are ${trusted ? "trusted" : "not trusted"} by store uri: ${url}` };
}
