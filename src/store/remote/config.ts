import type { StoreIdentity } from "../identity.ts";
import type { Route } from "./transport.ts";

/** A remote store's URL, with every default worked out. */
export interface RemoteConfig extends StoreIdentity {
  readonly route: Route;
  readonly maxConnections: number;
  /** The server runs on this machine, so our settings and our paths mean something to it. */
  readonly nearby: boolean;
}
