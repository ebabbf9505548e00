import { join } from "node:path";
import * as t from "typanion";
import { decodeUserFile } from "../base/decode.ts";
import { formatError } from "../base/errors.ts";
import { readIfPresent } from "../base/read-if-present.ts";
import { replaceFile } from "../base/replace-file.ts";
import { applySetting } from "../base/settings/load.ts";
import { subtree } from "../base/source-tree.ts";
import type { ConfigValue } from "../evaluation/fetching/manifest.ts";
import { openTree } from "../fetch/tree.ts";
import { parseExactJson, printExactJson } from "../formats/exact-json.ts";
import { isTable } from "../formats/json-table.ts";
import { addTree, pathOfTree } from "../store/add-tree.ts";
import type { Flake } from "./load.ts";
import type { FlakeHost } from "./resolve.ts";

export interface ConfigOptions {
  /** Puts a yes-or-no question to the user. Without it, the answer is no. */
  readonly confirm?: ((question: string) => Promise<boolean>) | undefined;
}

/** They change only how the flake's own shell and commits look. */
const COSMETIC = /^(bash-prompt(-prefix|-suffix)?|commit-lock-?file-summary)$/;

/** For each setting and value, whether it is trusted. The file is shared with Nix. */
const isVerdicts = isTable(isTable(t.isBoolean()));

/** Applies those settings of a flake's `nixConfig` that the user accepts. */
export async function applyConfig(host: FlakeHost, flake: Flake, options: ConfigOptions): Promise<void> {
  const acceptAll = host.settings.get("accept-flake-config");
  let changed = false;
  for (const [name, declared] of flake.manifest.config) {
    const { value, realise } = await settingValue(host, flake, declared);
    if (!acceptAll && !COSMETIC.test(name) && !(await isTrusted(host, name, value, options))) {
      host.events.warn(
        `ignoring untrusted flake configuration setting '${visible(name)}'.\nPass '--accept-flake-config' to trust it`,
      );
      continue;
    }
    await realise?.();
    applySetting(host.settings, { name, value }, host);
    changed ||= !COSMETIC.test(name);
  }
  if (changed) await host.evaluator.reset();
}

/** A file stands for its own copy in the store, so that trusting it trusts those contents and no others. */
async function settingValue(
  host: FlakeHost,
  { fetched }: Flake,
  declared: ConfigValue,
): Promise<{ value: string; realise?: () => Promise<unknown> }> {
  if (typeof declared === "string") return { value: declared };
  const store = await host.fetcher.store();
  const file = { name: "source", tree: subtree(openTree(fetched.tree), declared.path) };
  return { value: await pathOfTree(host, store.storeDir, file), realise: () => addTree(host, store, file) };
}

async function isTrusted(host: FlakeHost, name: string, value: string, { confirm }: ConfigOptions): Promise<boolean> {
  const file = join(host.directories.userData, "trusted-settings.json");
  const verdicts = readVerdicts(file);
  const forSetting = Object.hasOwn(verdicts, name) ? verdicts[name]! : {};
  if (Object.hasOwn(forSetting, value)) {
    host.events.say("info", `Using saved setting for '${visible(name)} = ${visible(value)}' from ${file}.`);
    return forSetting[value]!;
  }
  if (!confirm) return false;
  const trusted = await confirm(
    `do you want to allow configuration setting '${visible(name)}' to be set to '${visible(value)}' (y/N)?`,
  );
  if (await confirm(`do you want to permanently mark this value as ${trusted ? "trusted" : "untrusted"} (y/N)?`)) {
    replaceFile(file, printExactJson({ ...verdicts, [name]: { ...forSetting, [value]: trusted } }));
  }
  return trusted;
}

function readVerdicts(file: string): t.InferType<typeof isVerdicts> {
  const data = readIfPresent(file);
  const json: unknown = data ? parseExactJson(decodeUserFile(data, file), `'${file}'`) : {};
  if (isVerdicts(json)) return json;
  throw formatError(`'${file}' is not a table of trusted settings`, { hint: "Delete it to be asked again." });
}

/** A flake must not be able to hide part of the question. */
function visible(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}]/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}
