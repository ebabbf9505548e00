import type { Context } from "../base/context.ts";
import { FirnError } from "../base/errors.ts";
import { boolean } from "../base/settings/definition.ts";
import { type ByteStream, collect, streamOf } from "../base/streams.ts";
import { hashData } from "../formats/hashing.ts";
import { narOfFile } from "../formats/nar/dump.ts";
import type { OutputId, PathInfo, Realisation } from "../formats/path-info.ts";
import type { StorePath } from "../formats/store-path.ts";
import { checkedNar } from "./checked-nar.ts";
import { addTextsAsNars, describeContent } from "./described.ts";
import { identityOf, NamedStore } from "./identity.ts";
import { commonParameters } from "./parameters.ts";
import { invalidPath } from "./queries.ts";
import type { NewContent, SmallObject, Store } from "./store.ts";
import { printStoreUrl, readParameters, type StoreUrl } from "./url.ts";

const PARAMETERS = { ...commonParameters, "read-only": boolean(true, "Stay empty, and refuse to add anything.") };

/** `dummy://`: for evaluating where there is no store. What it is given lasts until the command ends. */
export class MemoryStore extends NamedStore implements Store {
  readonly #readOnly: boolean;
  readonly #objects = new Map<StorePath, { info: PathInfo; nar: Buffer }>();
  readonly #realisations = new Map<OutputId, Realisation>();

  constructor(context: Context, url: StoreUrl) {
    const parameters = readParameters(context.events, url, PARAMETERS);
    super(identityOf(context, printStoreUrl(url), parameters));
    this.#readOnly = parameters["read-only"];
  }

  async queryPathInfo(path: StorePath): Promise<PathInfo | undefined> {
    return this.#objects.get(path)?.info;
  }

  async queryValidPaths(paths: readonly StorePath[]): Promise<Set<StorePath>> {
    return new Set(paths.filter((path) => this.#objects.has(path)));
  }

  async queryRealisation(id: OutputId): Promise<Realisation | undefined> {
    return this.#realisations.get(id);
  }

  async *readNar(path: StorePath): ByteStream {
    const object = this.#objects.get(path);
    if (!object) throw invalidPath(path);
    yield object.nar;
  }

  async addNar(info: PathInfo, nar: ByteStream): Promise<void> {
    this.#requireWritable();
    const missing = info.references.find((reference) => reference !== info.path && !this.#objects.has(reference));
    if (missing) throw invalidPath(missing);
    this.#objects.set(info.path, { info, nar: await collect(checkedNar(info, nar)) });
  }

  async addContent(content: NewContent): Promise<PathInfo> {
    const { method, algorithm, data } = content;
    this.#requireWritable();
    if (method === "git") throw this.#unsupported("Git hashing");
    const contents = await collect(data);
    const nar = method === "nar" ? contents : narOfFile(contents);
    const ca = { method, hash: hashData(algorithm, contents) };
    const info = describeContent(this.storeDir, content, ca, { hash: hashData("sha256", nar), size: nar.length });
    await this.addNar(info, streamOf(nar));
    return info;
  }

  addTexts(files: readonly SmallObject[]): Promise<void> {
    return addTextsAsNars(this, files);
  }

  async addRealisation(realisation: Realisation): Promise<void> {
    this.#requireWritable();
    this.#realisations.set(realisation.id, realisation);
  }

  /** Nothing collects this store. */
  async protect(): Promise<void> {}

  async close(): Promise<void> {
    this.#objects.clear();
  }

  #requireWritable(): void {
    if (this.#readOnly) throw this.#unsupported("addToStore", "'dummy://?read-only=false' keeps paths in memory.");
  }

  #unsupported(operation: string, hint?: string): FirnError {
    const message = `operation '${operation}' is not supported by store '${this.url}'`;
    return new FirnError(message, { kind: "unsupported", hint });
  }
}
