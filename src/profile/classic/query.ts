import type { Details } from "../../evaluation/queries/packages.ts";
import { compareVersions, parsePackageName } from "../../formats/version.ts";
import type { Session } from "../../installables/session.ts";
import type { Catalogue, Offer } from "./offers.ts";
import { onlyPrebuilt, substitutablePaths } from "./presence.ts";
import { groupByName, selectAll } from "./selectors.ts";

export interface Query {
  readonly profile: string;
  readonly selectors: readonly string[];
  readonly available: boolean;
  /** The part of the active expression to look in. */
  readonly attributePath: string;
  readonly prebuiltOnly: boolean;
  readonly details: Details;
  readonly status: boolean;
  readonly compare: boolean;
}

export interface Status {
  readonly installed: boolean;
  readonly valid: boolean;
  readonly substitutable: boolean;
}

/** How a version relates to the newest one on the other side: installed against available, or the reverse. */
export interface Comparison {
  readonly sign: "<" | "=" | ">";
  readonly version: string;
}

export interface Row extends Offer {
  readonly status?: Status | undefined;
  readonly comparison?: Comparison | undefined;
}

/** Sorted by name, in either case. */
export async function queryPackages(session: Session, catalogue: Catalogue, query: Query): Promise<Row[]> {
  const { profile, available, attributePath, details, status } = query;
  const list = (fromAvailable: boolean): Promise<Offer[]> =>
    fromAvailable ? catalogue.available(attributePath) : catalogue.installed(profile);
  const selected = selectAll(await list(available), query.selectors);
  const wanted = query.prebuiltOnly ? await onlyPrebuilt(session, catalogue, selected) : selected;
  const offers = await catalogue.learn(wanted, status ? { ...details, outputs: "paths" } : details);
  const statusOf = status ? await statuses(session, catalogue, profile, offers) : undefined;
  const others = groupByName(query.compare ? await list(!available) : []);

  return offers
    .map((offer) => ({ offer, key: offer.name.toUpperCase() }))
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ offer }) => ({
      ...offer,
      attributePath: [available && attributePath, offer.attributePath].filter(Boolean).join("."),
      status: statusOf?.(offer),
      comparison: compare(offer, others),
    }));
}

async function statuses(
  session: Session,
  catalogue: Catalogue,
  profile: string,
  offers: readonly Offer[],
): Promise<(offer: Offer) => Status> {
  const paths = offers.map(({ outPath }) => outPath!);
  const installed = new Set(
    (await catalogue.learn(await catalogue.installed(profile), { outputs: "paths" })).map(({ outPath }) => outPath),
  );
  const valid = await (await session.store()).queryValidPaths(paths);
  const substitutable = await substitutablePaths(session, paths);
  return ({ outPath }) => ({
    installed: installed.has(outPath),
    valid: valid.has(outPath!),
    substitutable: substitutable.has(outPath!),
  });
}

function compare(offer: Offer, others: ReadonlyMap<string, readonly Offer[]>): Comparison | undefined {
  const own = parsePackageName(offer.name);
  const version = others
    .get(own.name)
    ?.map(({ name }) => parsePackageName(name).version)
    .sort(compareVersions)
    .at(-1);
  if (version === undefined) return undefined;
  return { sign: (["<", "=", ">"] as const)[compareVersions(own.version, version) + 1]!, version };
}
