import { type Bytes, bufferOf, bytesOf } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { streamOf } from "../../base/streams.ts";
import { successesOf } from "../../build/failure.ts";
import { pathsOf } from "../../build/result-paths.ts";
import { upstreamPlaceholder } from "../../formats/derivation.ts";
import type { DerivationHash } from "../../formats/derivation-hash.ts";
import { built, type DerivedPath, opaque } from "../../formats/derived-path.ts";
import { nameOf, type StorePath } from "../../formats/store-path.ts";
import type { ContextElement } from "../../language/strings.ts";
import type { BuildSuccess } from "../../store/builder.ts";
import { Derivations } from "../../store/derivations.ts";
import { invalidPath, isValidPath, readStoreFile } from "../../store/queries.ts";
import type { TextFile } from "../../store/store.ts";
import type { StoreLocation } from "../protocol.ts";
import type { ServiceHost } from "./host.ts";

interface BuiltOutput {
  readonly path: StorePath;
  /** What stood for it in strings, if its path was not known before. */
  readonly placeholder: string;
}

/** What evaluation needs of the store. */
export const storeServices = {
  /** Every service waits for the writes before it, so this one has nothing left to do. */
  finishWrites: (): void => {},

  isValid,

  async locateStore(host: ServiceHost): Promise<StoreLocation> {
    const { storeDir, files } = await host.store();
    return { storeDir, realStoreDir: files?.realStoreDir };
  },

  /** For a `.drv` file that an expression spelled out itself, which the store must check. */
  async addChecked(host: ServiceHost, { path, text, references }: TextFile): Promise<void> {
    const data = streamOf(bufferOf(text));
    await (await host.store()).addContent({
      name: nameOf(path),
      method: "text",
      algorithm: "sha256",
      references,
      data,
    });
  },

  async references(host: ServiceHost, path: StorePath): Promise<readonly StorePath[] | undefined> {
    return (await (await host.store()).queryPathInfo(path))?.references;
  },

  async readDerivation(host: ServiceHost, drvPath: StorePath): Promise<Bytes | undefined> {
    return (await isValid(host, drvPath)) ? bytesOf(await readStoreFile(await host.store(), drvPath)) : undefined;
  },

  async hashDerivation(host: ServiceHost, drvPath: StorePath): Promise<DerivationHash> {
    return new Derivations(await host.store()).hash(drvPath);
  },

  async ensurePath(host: ServiceHost, path: StorePath): Promise<void> {
    if (!(await isValid(host, path))) await obtain(host, [opaque(path)]);
  },

  /** Import from derivation. */
  async realise(host: ServiceHost, context: readonly ContextElement[]): Promise<BuiltOutput[]> {
    for (const { path } of context) if (!(await isValid(host, path))) throw invalidPath(path);
    const outputs = context.filter((element) => element.kind === "output");
    if (outputs.length === 0) return [];
    const results = await obtain(
      host,
      outputs.map(({ path, output }) => built(path, [output])),
    );
    return outputs.map(({ path, output }, index) => ({
      path: results[index]?.outputs.get(output) as StorePath,
      placeholder: upstreamPlaceholder(path, output),
    }));
  },

  /** A copy on disk of a path in a store that has no files here. Undefined if the path is not valid. */
  async unpackPath(host: ServiceHost, path: StorePath): Promise<string | undefined> {
    const store = await host.store();
    const info = await store.queryPathInfo(path);
    if (!info) return undefined;
    const { trees } = host.fetcher;
    const unpack = async (target: string): Promise<string> => {
      await (await import("../../formats/nar/restore.ts")).restoreNar(store.readNar(path), target);
      return target;
    };
    return (trees.find(info.narHash) ?? (await trees.add(unpack))).folder;
  },
};

async function isValid(host: ServiceHost, path: StorePath): Promise<boolean> {
  const store = await host.store();
  await store.protect([path]);
  return isValidPath(store, path);
}

/** Builds in the store that builds, and brings the results to the one that evaluation reads. */
async function obtain(host: ServiceHost, paths: readonly DerivedPath[]): Promise<BuildSuccess[]> {
  const [evalStore, buildStore, builder] = [await host.store(), await host.buildStore(), await host.builder()];
  if (host.checking) {
    const { willBuild, willSubstitute, unknown } = await builder.plan(paths, { evalStore });
    if (willBuild.length + willSubstitute.length + unknown.length > 0) throw new FirnError("it is no longer built");
  }
  const results = successesOf(host.events, await builder.build(paths, { evalStore }), "plain");
  if (evalStore !== buildStore) {
    const { copyClosure } = await import("../../store/copy.ts");
    await copyClosure(host, buildStore, evalStore, results.flatMap(pathsOf));
  }
  return results;
}
