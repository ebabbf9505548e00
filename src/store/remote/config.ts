import type { Files } from "../capabilities.ts";
import type { Store } from "../store.ts";
import type { Route } from "./transport.ts";

/** A remote store's URL, with every default worked out. */
export interface RemoteConfig
  extends Required<Pick<Store, "url" | "storeDir" | "priority" | "trusted" | "wantMassQuery">> {
  readonly route: Route;
  readonly maxConnections: number;
  /** The server runs on this machine, so our settings and our paths mean something to it. */
  readonly nearby: boolean;
}

/** Where a server's store can be seen on this machine. */
export interface Mount extends Files {
  readonly logDir: string;
}
