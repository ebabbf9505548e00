import { type Bytes, toBytes } from "../../base/bytes.ts";
import { once } from "../../base/concurrency.ts";
import type { Fetched } from "../../fetch/fetcher.ts";
import { type Attribute, type Input, narHashOf, revisionOf } from "../../fetch/input.ts";
import { printHash } from "../../formats/hash.ts";
import { Attrs } from "../../language/attrs.ts";
import { storePathString } from "../../language/strings.ts";
import { type Lazy, lazily, type Value } from "../../language/values.ts";
import type { Scope } from "../thread/scope.ts";

/**
 * An input as evaluation sees it. Each fact is asked for only when it is used, since whatever is asked for
 * becomes a condition of the cached result: an expression that never looks at `rev` survives a commit.
 */
export class InputSource {
  readonly #scope: Scope;
  readonly #input: Input;
  readonly fetched: () => Fetched;

  constructor(scope: Scope, input: Input) {
    this.#scope = scope;
    this.#input = input;
    this.fetched = once(() => scope.ask("fetchInput", input));
  }

  /** Where its files can be read. */
  root(): Bytes {
    return this.#scope.mount(this.fetched());
  }

  outPath(): ReturnType<typeof storePathString> {
    return storePathString(this.#scope.storePathOf(this.root()));
  }

  /** Undefined if the input has no such attribute; otherwise it is found out when the function is called. */
  attribute(name: string): (() => Attribute) | undefined {
    const input = this.#input;
    if (!this.#names().includes(name)) return undefined;
    return once(() => (input.__final ? input[name]! : this.#scope.ask("inputAttribute", { input, name })!));
  }

  /** The result of `fetchTree`. */
  info({ hideRevision = false } = {}): Attrs {
    const derived = <T extends Attribute>(name: string, convert: (value: T) => Value): Lazy | undefined => {
      const get = this.attribute(name);
      return get && lazily(() => convert(get() as T));
    };
    const revision = (rev: string): Bytes => revisionOf({ type: "git", rev }) as Bytes;
    const history = hideRevision
      ? {}
      : {
          rev: derived("rev", revision),
          shortRev: derived("rev", (rev: string) => revision(rev).slice(0, 7) as Bytes),
          revCount: derived("revCount", Number),
        };
    const narHash = (): Bytes =>
      printHash(narHashOf(this.#input) ?? this.#scope.treeHash(this.fetched().tree), "sri") as Bytes;
    return Attrs.of({
      ...history,
      outPath: lazily(() => this.outPath()),
      narHash: lazily(narHash),
      submodules: this.#input.type === "git" ? this.#input.submodules === true : undefined,
      dirtyRev: derived("dirtyRev", toBytes),
      dirtyShortRev: derived("dirtyShortRev", toBytes),
      lastModified: derived("lastModified", Number),
      lastModifiedDate: derived("lastModified", compactDate),
    });
  }

  readonly #names = once((): readonly string[] =>
    this.#input.__final ? Object.keys(this.#input) : this.#scope.ask("inputAttributeNames", this.#input),
  );
}

/** `YYYYMMDDhhmmss`, in UTC. */
function compactDate(seconds: number): Bytes {
  return (new Date(seconds * 1000).toJSON() ?? "").replace(/\D/g, "").slice(0, 14) as Bytes;
}
