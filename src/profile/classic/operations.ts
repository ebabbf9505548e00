import { FirnError } from "../../base/errors.ts";
import { built, opaque } from "../../formats/derived-path.ts";
import { compareVersions, parsePackageName } from "../../formats/version.ts";
import { buildTargets, showPlan } from "../../installables/build.ts";
import type { Session } from "../../installables/session.ts";
import { storePathOfArgument } from "../../store/path-argument.ts";
import { addGeneration } from "../generations.ts";
import type { ArgumentKind, Catalogue, Offer } from "./offers.ts";
import { EVERY_DETAIL, isKept, type Package, packageOf, priorityOf, requirementsOf } from "./package.ts";
import { onlyPrebuilt } from "./presence.ts";
import { groupByName, selectAll, selectorTest } from "./selectors.ts";
import { editInstalled, readInstalled } from "./user-environment.ts";

/** The profile that an operation of `nix-env` changes. */
export interface Target {
  readonly session: Session;
  readonly profile: string;
  readonly dryRun: boolean;
}

/** The packages that an operation is to take. */
export interface Request {
  readonly catalogue: Catalogue;
  readonly words: readonly string[];
  readonly how: ArgumentKind | undefined;
  readonly prebuiltOnly: boolean;
}

export interface InstallOptions {
  /** Which of the installed packages go. */
  readonly replace: "same-name" | "none" | "all";
  readonly priority: number | undefined;
}

/** How an available version may relate to the installed one. */
export type UpgradeRule = "lt" | "leq" | "eq" | "always";

const ALLOWED_ORDERS = { lt: [-1], leq: [-1, 0], eq: [0], always: [-1, 0, 1] };

export async function install(target: Target, request: Request, { replace, priority }: InstallOptions): Promise<void> {
  const { session, profile, dryRun } = target;
  const chosen = await choose(session, request);
  const added = priority === undefined ? chosen : chosen.map((each) => withFlag(each, "priority", String(priority)));
  const names = groupByName(added);
  const goes = ({ name, meta }: Package): boolean =>
    replace === "all" || (replace === "same-name" && names.has(parsePackageName(name).name) && !isKept(meta));

  for (const { name } of (await readInstalled(session, profile)).filter(goes)) {
    session.events.say("info", `${replace === "all" ? "uninstalling" : "replacing old"} '${name}'`);
  }
  for (const { name } of added) session.events.say("info", `installing '${name}'`);
  await obtain(target, added);
  await editInstalled(session, profile, dryRun, (installed) => [...added, ...installed.filter((each) => !goes(each))]);
}

export async function upgrade(target: Target, request: Request, rule: UpgradeRule): Promise<void> {
  const { session, profile, dryRun } = target;
  const { catalogue, words, how, prebuiltOnly } = request;
  const offers = groupByName([...new Set((await catalogue.named(words, how)).groups.flat())]);
  const replacements = new Map<string, Package>();
  for (const old of await readInstalled(session, profile)) {
    const order = (offer: Offer): number => compareVersions(versionOf(old), versionOf(offer));
    const allowed = (offers.get(parsePackageName(old.name).name) ?? []).filter((offer) =>
      ALLOWED_ORDERS[rule].includes(order(offer)),
    );
    if (isKept(old.meta) || allowed.length === 0) continue;
    const ranked = prebuiltOnly
      ? await onlyPrebuilt(session, catalogue, allowed)
      : await catalogue.learn(allowed, { meta: ["priority"] });
    const [best] = ranked.filter((offer) => rankOf(offer) <= rankOf(old)).sort(byMerit);
    const [next] = best ? await complete(catalogue, [best]) : [];
    if (!best || !next || next.outPath === old.outPath) continue;
    session.events.say("info", `${order(best) <= 0 ? "upgrading" : "downgrading"} '${old.name}' to '${next.name}'`);
    replacements.set(old.outPath, next);
  }
  await obtain(target, [...replacements.values()]);
  await editInstalled(session, profile, dryRun, (installed) =>
    installed.map((each) => replacements.get(each.outPath) ?? each),
  );
}

/** Makes a package itself the profile's next generation. */
export async function setProfile(target: Target, request: Request): Promise<void> {
  const { session, profile, dryRun } = target;
  const [only, ...others] = await choose(session, request);
  if (!only || others.length > 0) throw new FirnError("--set requires exactly one derivation");
  const path = only.drvPath ? built(only.drvPath) : opaque(only.outPath);
  if (dryRun) return void (await showPlan(session, [path], "info"));
  await buildTargets(session, [{ path }], { exitStyle: "classic" });
  await addGeneration(session, await session.store(), profile, only.outPath);
}

/** A word with a slash is a store path, or a link to one. */
export async function uninstall({ session, profile, dryRun }: Target, words: readonly string[]): Promise<void> {
  const { storeDir } = await session.store();
  const testFor = (word: string): ((each: Package) => boolean) => {
    if (!word.includes("/")) return selectorTest(word);
    const path = storePathOfArgument(storeDir, session.cwd, word);
    return ({ outPath, outputs }) => outPath === path || Object.values(outputs).includes(path);
  };
  await editInstalled(session, profile, dryRun, (installed) => {
    const remaining = new Set(installed);
    for (const word of words) {
      const matches = [...remaining].filter(testFor(word));
      if (matches.length === 0) session.events.warn(`selector '${word}' matched no installed derivations`);
      for (const each of matches) {
        session.events.say("info", `uninstalling '${each.name}'`);
        remaining.delete(each);
      }
    }
    return [...remaining];
  });
}

export function setFlag(
  { session, profile, dryRun }: Target,
  name: string,
  value: string,
  selectors: readonly string[],
): Promise<void> {
  if (name === "priority" && priorityOf({ priority: value }) === undefined) {
    throw new FirnError(`a priority must be a whole number, but got '${value}'`);
  }
  return editInstalled(session, profile, dryRun, (installed) => {
    const matches = selectAll(installed, selectors);
    for (const each of matches) session.events.say("info", `setting flag on '${each.name}'`);
    return installed.map((each) => (matches.includes(each) ? withFlag(each, name, value) : each));
  });
}

/** Of a selector's matches with one name, takes that for this system, then by priority, then by version. */
async function choose(session: Session, { catalogue, words, how, prebuiltOnly }: Request): Promise<Package[]> {
  const { groups, competing } = await catalogue.named(words, how);
  const isForeign = ({ system }: Offer): number => Number(system !== session.settings.get("system"));
  const compare = (a: Offer, b: Offer): number => isForeign(a) - isForeign(b) || byMerit(a, b);
  const winners = new Map<string, Offer>();
  for (const group of competing ? groups : []) {
    const rivalries = groupByName(await catalogue.learn(group, { system: true, meta: ["priority"] }));
    for (const name of [...rivalries.keys()].sort()) {
      const [best, second] = rivalries.get(name)!.sort(compare) as [Offer, Offer?];
      if (second && compare(best, second) === 0)
        session.events.warn(`there are multiple derivations named '${best.name}'; using the first one`);
      winners.set(best.attributePath, best);
    }
  }
  const offers = competing ? [...winners.values()] : groups.flat();
  return complete(catalogue, prebuiltOnly ? await onlyPrebuilt(session, catalogue, offers) : offers);
}

async function complete(catalogue: Catalogue, offers: readonly Offer[]): Promise<Package[]> {
  return (await catalogue.learn(offers, EVERY_DETAIL, true)).map((facts) => packageOf(facts));
}

async function obtain({ session, dryRun }: Target, packages: readonly Package[]): Promise<void> {
  const paths = packages.flatMap(requirementsOf);
  if (dryRun) await showPlan(session, paths, "info");
  else
    await buildTargets(
      session,
      paths.map((path) => ({ path })),
      { exitStyle: "classic" },
    );
}

function withFlag(item: Package, name: string, value: string): Package {
  return { ...item, meta: { ...item.meta, [name]: value } };
}

function byMerit(a: Offer, b: Offer): number {
  return rankOf(a) - rankOf(b) || compareVersions(versionOf(b), versionOf(a));
}

/** In choosing between packages, one with no priority has 0; in resolving conflicts between files, 5. */
function rankOf({ meta }: Offer | Package): number {
  return priorityOf(meta) ?? 0;
}

function versionOf({ name }: Offer | Package): string {
  return parsePackageName(name).version;
}
