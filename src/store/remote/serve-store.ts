import type { Context } from "../../base/context.ts";
import { FirnError } from "../../base/errors.ts";
import type { ByteStream } from "../../base/streams.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { SERVE_OPERATIONS as OPS } from "../../formats/wire/serve.ts";
import type { Builder } from "../builder.ts";
import type { Connection } from "../capabilities.ts";
import { checkedNar } from "../checked-nar.ts";
import { addContentAsNar, addTextsAsNars } from "../described.ts";
import { NamedStore } from "../identity.ts";
import { requirePathInfo } from "../queries.ts";
import type { AddOptions, NewContent, SmallObject, Store } from "../store.ts";
import type { RemoteConfig } from "./config.ts";
import { Link } from "./link.ts";
import { Pool } from "./pool.ts";
import { ServeBuilder } from "./serve-builder.ts";
import { ServeProtocol } from "./serve-protocol.ts";

/** An `ssh://` store. Whoever may write to one is trusted, so it checks no signatures. */
export class ServeStore extends NamedStore implements Store {
  readonly builder: Builder;
  readonly #context: Context;
  readonly #config: RemoteConfig;
  readonly #pool: Pool<ServeProtocol>;

  constructor(context: Context, config: RemoteConfig) {
    super(config);
    this.#context = context;
    this.#config = config;
    this.#pool = new Pool(() => Link.open(context, config, new ServeProtocol(context.events)), config.maxConnections);
    this.builder = new ServeBuilder(context, this, this.#pool);
  }

  async queryPathInfo(path: StorePath): Promise<PathInfo | undefined> {
    return (await (await this.#pool.any()).call(OPS.queryPathInfos, [path])).find((info) => info.path === path);
  }

  queryValidPaths(paths: readonly StorePath[]): Promise<Set<StorePath>> {
    return this.#valid(paths, {});
  }

  /** The protocol cannot ask for one. */
  async queryRealisation(): Promise<undefined> {
    return undefined;
  }

  async *readNar(path: StorePath): ByteStream {
    // Asked for a path that it lacks, the server hangs up.
    await requirePathInfo(this, path);
    yield* this.#pool.stream((link) => link.callForNar(OPS.readNar, path));
  }

  addNar(info: PathInfo, nar: ByteStream, options?: AddOptions): Promise<void> {
    return this.connection.addMany([info], () => nar, options);
  }

  addContent(content: NewContent, options?: AddOptions): Promise<PathInfo> {
    return addContentAsNar(this.#context, this, content, options);
  }

  addTexts(files: readonly SmallObject[], options?: AddOptions): Promise<void> {
    return addTextsAsNars(this, files, options);
  }

  async addRealisation(): Promise<void> {
    throw this.#unsupported("record realisations");
  }

  async protect(paths: readonly StorePath[]): Promise<void> {
    await this.#valid(paths, { protect: true });
  }

  async close(): Promise<void> {
    await this.#pool.close();
    this.#config.route.close?.();
  }

  readonly connection: Connection = {
    describe: () => this.#pool.any().then(() => ({})),
    substitute: (paths) => this.#valid(paths, { protect: true, substitute: true }),
    addMany: async (infos, narOf, options) => {
      if (options?.repair) throw this.#unsupported("repair paths");
      // The server takes them in order, so none has to wait for the reply to the one before.
      await this.#pool.occupy((link) =>
        Promise.all(infos.map((info) => link.call(OPS.addNar, info, checkedNar(info, narOf(info))))),
      );
    },
  };

  async #valid(paths: readonly StorePath[], { protect = false, substitute = false }): Promise<Set<StorePath>> {
    if (paths.length === 0) return new Set();
    return new Set(await (await this.#pool.any()).call(OPS.queryValidPaths, { paths, protect, substitute }));
  }

  #unsupported(action: string): FirnError {
    return new FirnError(`an 'ssh://' store cannot ${action}`, {
      kind: "unsupported",
      hint: "Use 'ssh-ng://' instead.",
    });
  }
}
