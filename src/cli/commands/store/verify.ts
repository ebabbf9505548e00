import { Limiter, settleAll } from "../../../base/concurrency.ts";
import { reportOf } from "../../../base/errors.ts";
import type { PathInfo } from "../../../formats/path-info.ts";
import { mergeSignatures } from "../../../formats/signature.ts";
import type { StorePath } from "../../../formats/store-path.ts";
import type { Installable } from "../../../installables/installable.ts";
import type { Session } from "../../../installables/session.ts";
import { hashStoredPath, modifiedMessage } from "../../../store/contents.ts";
import { TrustedKeys } from "../../../store/keys.ts";
import { requirePathInfo } from "../../../store/queries.ts";
import type { Store } from "../../../store/store.ts";
import { Command, Option } from "../../command.ts";
import { StorePathsCommand } from "../../installables-command.ts";

const [DAMAGED, UNTRUSTED, UNCHECKED] = [1, 2, 4];
const AT_ONCE = 8;

export class VerifyCommand extends StorePathsCommand {
  static override usage = Command.Usage({
    description: "check that paths are unchanged and trusted",
    details:
      "A path is trusted if it was built here, is content-addressed, or is signed by a trusted key. The exit " +
      "code is the sum of 1 if a path is damaged, 2 if one is untrusted, and 4 if one could not be checked.",
    examples: [
      ["Check the whole store for damage", "nix store verify --all --no-trust"],
      ["Require two signatures throughout a closure", "nix store verify -r --sigs-needed 2 ./result"],
    ],
  });

  noContents = Option.Boolean("--no-contents", { description: "Do not hash the paths." });
  noTrust = Option.Boolean("--no-trust", { description: "Do not check signatures." });
  substituters = Option.Array("-s,--substituter", {
    description: "Count this store's signatures too.",
    label: "store",
    mootWith: ["--no-trust"],
  });
  needed = Option.Integer("-n,--sigs-needed", {
    description: "Require this many keys, even of paths built here.",
    mootWith: ["--no-trust"],
  });

  async run(session: Session, installables: Installable[]): Promise<void> {
    const { events, signal } = session;
    const paths = await this.storePaths(session, installables);
    const keys = new TrustedKeys(session);
    const others = await settleAll(this.substituters.map((url) => session.openStore(url)));
    const limiter = new Limiter(AT_ONCE);
    let done = 0;
    await events.during({ kind: "wait", what: "verifying paths", level: "debug" }, (activity) => {
      const attempt = async (path: StorePath): Promise<void> => {
        try {
          await this.#check(session, path, keys, others);
        } catch (error) {
          signal.throwIfAborted();
          events.emit({ type: "error", error: reportOf(error) });
          this.exitCode |= UNCHECKED;
        }
        activity.progress(++done, paths.length);
      };
      return settleAll(paths.map((path) => limiter.run(() => attempt(path))));
    });
  }

  async #check(session: Session, path: StorePath, keys: TrustedKeys, others: readonly Store[]): Promise<void> {
    const { events, signal } = session;
    signal.throwIfAborted();
    events.say("talkative", `checking '${path}'...`);
    const store = await session.store();
    const info = await requirePathInfo(store, path);
    const hash = this.noContents ? info.narHash : (await hashStoredPath(store, info)).hash;
    if (hash !== info.narHash) {
      events.say("error", modifiedMessage(info, hash));
      this.exitCode |= DAMAGED;
    }
    if (!this.noTrust && !(await this.#isTrusted(store, info, keys, others))) {
      events.say("error", `path '${path}' is untrusted`);
      this.exitCode |= UNTRUSTED;
    }
  }

  async #isTrusted({ storeDir }: Store, info: PathInfo, keys: TrustedKeys, others: readonly Store[]): Promise<boolean> {
    if (info.ultimate && !this.needed) return true;
    let { signatures } = info;
    const suffice = (): boolean => keys.countSigners(storeDir, { ...info, signatures }) >= (this.needed || 1);
    for (const other of others) {
      if (suffice()) return true;
      signatures = mergeSignatures(signatures, (await other.queryPathInfo(info.path))?.signatures ?? []);
    }
    return suffice();
  }
}
