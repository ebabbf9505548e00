import type { Context } from "../base/context.ts";
import type { commonParameters } from "./parameters.ts";
import type { ParameterValues } from "./url.ts";

/** What every store knows of itself. */
export interface StoreIdentity {
  /** How messages name this store. */
  readonly url: string;
  readonly storeDir: string;
  /** As a substituter: lower is asked first. */
  readonly priority: number;
  /** As a substituter: whether its paths need no signature. */
  readonly trusted: boolean;
  /** As a substituter: whether it may be asked about thousands of paths at once, as `nix-env -qas` does. */
  readonly wantMassQuery: boolean;
}

export function identityOf(
  { directories }: Context,
  url: string,
  parameters: ParameterValues<typeof commonParameters>,
): StoreIdentity {
  const { store, priority, trusted, "want-mass-query": wantMassQuery } = parameters;
  return { url, storeDir: store || directories.store, priority, trusted, wantMassQuery };
}

/** The part that all implementations of `Store` share. */
export abstract class NamedStore implements StoreIdentity {
  readonly url: string;
  readonly storeDir: string;
  readonly priority: number;
  readonly trusted: boolean;
  readonly wantMassQuery: boolean;

  constructor(identity: StoreIdentity) {
    this.url = identity.url;
    this.storeDir = identity.storeDir;
    this.priority = identity.priority;
    this.trusted = identity.trusted;
    this.wantMassQuery = identity.wantMassQuery;
  }
}
