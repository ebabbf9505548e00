import type { ClosureRequest } from "../../fetch/closure.ts";
import type { Fetched } from "../../fetch/fetcher.ts";
import type { Attribute, Attributes, Input } from "../../fetch/input.ts";
import type { PinnedDownload } from "../../fetch/pinned-download.ts";
import { SHARED_REGISTRIES } from "../../fetch/registries.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { ServiceHost } from "../services/host.ts";
import type { FlakeGraph } from "./flake-graph.ts";

/** What evaluation needs of flakes, which are a layer above it. Each `text` is a flake reference. */
export interface FlakeAccess {
  parse(host: ServiceHost, text: string): Attributes;
  print(attributes: Attributes): string;
  fetchFlakeRef(host: ServiceHost, text: string): Promise<Fetched>;
  /** Changes no lock file. */
  lock(host: ServiceHost, text: string): Promise<FlakeGraph>;
}

/** The main thread's half of the fetching builtins. */
export const fetchingServices = {
  async fetchInput({ fetcher }: ServiceHost, input: Input): Promise<Fetched> {
    const { name, tree } = await fetcher.fetch(input);
    return { name, tree };
  },

  inputAttributeNames: async ({ fetcher }: ServiceHost, input: Input): Promise<string[]> =>
    Object.keys((await fetcher.fetch(input)).attributes),

  inputAttribute: async (
    { fetcher }: ServiceHost,
    { input, name }: { input: Input; name: string },
  ): Promise<Attribute | undefined> => fetcher.attribute(await fetcher.fetch(input), name),

  resolveInput: async ({ fetcher }: ServiceHost, input: Input): Promise<Input> =>
    (await fetcher.registries.resolve(input, SHARED_REGISTRIES)).input,

  download: async ({ fetcher }: ServiceHost, request: PinnedDownload): Promise<StorePath | Fetched> =>
    (await import("../../fetch/pinned-download.ts")).downloadPinned(fetcher, request),

  fetchClosure: async (host: ServiceHost, request: ClosureRequest): Promise<StorePath> =>
    (await import("../../fetch/closure.ts")).fetchClosure(host, await host.store(), request),

  parseFlakeRef: (host: ServiceHost, text: string): Attributes => host.flakes.parse(host, text),

  printFlakeRef: ({ flakes }: ServiceHost, attributes: Attributes): string => flakes.print(attributes),

  lockFlake: (host: ServiceHost, text: string): Promise<FlakeGraph> => host.flakes.lock(host, text),
};
