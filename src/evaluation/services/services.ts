import { fetchingServices } from "../fetching/services.ts";
import { debuggerServices } from "./debugger.ts";
import type { ServiceHost } from "./host.ts";
import { sourceServices } from "./sources.ts";
import { storeServices } from "./store.ts";

/**
 * What the evaluator's thread can ask of the main thread. Parameters and replies are JSON data.
 * A service must be safe to repeat, since that is how the evaluation cache checks an old reply.
 */
const services = { ...storeServices, ...sourceServices, ...fetchingServices, ...debuggerServices };

type Services = typeof services;
export type ServiceName = keyof Services;
export type ServiceParams<N extends ServiceName> = Parameters<Services[N]> extends [unknown, infer P] ? P : null;
export type ServiceReply<N extends ServiceName> = Awaited<ReturnType<Services[N]>>;

export async function callService(host: ServiceHost, name: string, params: unknown): Promise<unknown> {
  const service = services[name as ServiceName] as (host: ServiceHost, params: unknown) => unknown;
  return service(host, params);
}
