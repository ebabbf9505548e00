import { type Bytes, bytesOf } from "../../base/bytes.ts";
import { FirnError, messageOf } from "../../base/errors.ts";
import type { Fetched } from "../../fetch/fetcher.ts";
import type { TreeSpec } from "../../fetch/tree.ts";
import type { Hash } from "../../formats/hash.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { changedWhileRead } from "../store-writer.ts";
import type { ServiceHost } from "./host.ts";

/** Source trees, and the rest of what evaluation reads besides files. */
export const sourceServices = {
  getEnv: ({ env }: ServiceHost, name: string): string | undefined =>
    Object.hasOwn(env, name) ? env[name] : undefined,

  workingDirectory: ({ cwd }: ServiceHost): string => cwd,

  /** A tarball's URL, a `channel:` or a `flake:`. */
  async fetchSource(host: ServiceHost, source: string): Promise<Fetched> {
    if (source.startsWith("flake:")) host.settings.requireFeature("flakes");
    const { name, tree } = source.startsWith("flake:")
      ? await host.flakes.fetchFlakeRef(host, source.slice("flake:".length))
      : await host.fetcher.fetchTarball(source);
    return { name, tree };
  },

  hashTree: ({ fetcher }: ServiceHost, tree: TreeSpec): Promise<Hash> => fetcher.narHash(tree),

  async copyTree({ fetcher }: ServiceHost, { fetched, path }: { fetched: Fetched; path: StorePath }): Promise<void> {
    if ((await fetcher.copyToStore(fetched)) !== path) throw changedWhileRead(fetched.tree.label);
  },

  async runProgram({ env, cwd }: ServiceHost, [program = "", ...args]: readonly string[]): Promise<Bytes> {
    const { execFileSync } = await import("node:child_process");
    try {
      return bytesOf(execFileSync(program, args, { env, cwd, maxBuffer: Number.POSITIVE_INFINITY }));
    } catch (error) {
      throw new FirnError(`program '${program}' failed: ${messageOf(error)}`);
    }
  },
};
