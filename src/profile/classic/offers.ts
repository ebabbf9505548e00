import { FirnError } from "../../base/errors.ts";
import { type Arguments, type Cursor, expressionCursor, select, step } from "../../evaluation/cursor.ts";
import type { Details, PackageFacts } from "../../evaluation/queries/packages.ts";
import { derivationName } from "../../formats/derivation.ts";
import { isDerivationPath, nameOf, type StorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import { Derivations } from "../../store/derivations.ts";
import { storePathOfArgument } from "../../store/path-argument.ts";
import { activeExpression } from "./active-expression.ts";
import { matchesOf } from "./selectors.ts";
import { installedCursor } from "./user-environment.ts";

/** A package that is on offer. Evaluating all about every package would take minutes, so facts are asked for as needed. */
export interface Offer extends PackageFacts {
  /** What it was found in. Absent for a store path, about which all is known. */
  readonly source?: Cursor | undefined;
}

export interface CatalogueOptions {
  /** The active expression, if it is not `~/.nix-defexpr`. */
  readonly file: string | undefined;
  readonly args: Arguments;
  readonly system: string | undefined;
}

/** What the arguments of `--install` and its kin are. */
export type ArgumentKind =
  { readonly kind: "attributes" | "functions" } | { readonly kind: "profile"; readonly profile: string };

/** The packages that `nix-env` can find. */
export class Catalogue {
  constructor(
    private readonly session: Session,
    private readonly options: CatalogueOptions,
  ) {}

  async available(attributePath = ""): Promise<Offer[]> {
    const { file, args, system = "*" } = this.options;
    const source = select(await activeExpression(this.session, file), attributePath, args);
    const offers = await this.#search(source, { system: system !== "*" });
    return offers.filter((offer) => system === "*" || offer.system === system);
  }

  async installed(profile: string): Promise<Offer[]> {
    const source = await installedCursor(this.session, profile);
    return source ? this.#search(source, {}) : [];
  }

  /** `competing` holds if each group is the matches of one selector, of which only the best of each name is meant. */
  async named(
    words: readonly string[],
    how: ArgumentKind | undefined,
  ): Promise<{ groups: Offer[][]; competing: boolean }> {
    if (how?.kind === "profile")
      return { groups: matchesOf(await this.installed(how.profile), words), competing: true };
    if (!how && !words[0]?.includes("/")) return { groups: matchesOf(await this.available(), words), competing: true };
    const groups: Offer[][] = [];
    for (const word of words)
      groups.push(how ? await this.#search(await this.#valueOf(word, how.kind), {}) : [await this.#storePath(word)]);
    return { groups, competing: false };
  }

  /** The same offers in the same order, with more facts. Unless `strict`, one that cannot tell them is left out. */
  async learn(offers: readonly Offer[], details: Details, strict = false): Promise<Offer[]> {
    if (!Object.values(details).some(Boolean)) return [...offers];
    const learnt = new Map<Cursor | undefined, Map<string, Offer>>();
    for (const source of new Set(offers.map((offer) => offer.source))) {
      if (!source) continue;
      const only = offers.filter((offer) => offer.source === source).map(({ attributePath }) => attributePath);
      const found = await this.#search(source, details, strict, only);
      learnt.set(source, new Map(found.map((offer) => [offer.attributePath, offer])));
    }
    return offers.flatMap((offer) =>
      offer.source ? (learnt.get(offer.source)?.get(offer.attributePath) ?? []) : offer,
    );
  }

  async #search(source: Cursor, details: Details, strict = false, only?: string[]): Promise<Offer[]> {
    const { evaluator, events } = this.session;
    const search = { args: this.options.args, details, strict, only };
    const found = await events.during({ kind: "evaluate", what: "packages" }, () =>
      evaluator.ask(source, "packages", search),
    );
    return found.map((facts) => ({ ...facts, source }));
  }

  async #valueOf(word: string, kind: "attributes" | "functions"): Promise<Cursor> {
    const { file, args } = this.options;
    const argument = await activeExpression(this.session, file);
    return kind === "attributes"
      ? select(argument, word, args)
      : step(expressionCursor(word, this.session.cwd), { kind: "call", argument });
  }

  async #storePath(word: string): Promise<Offer> {
    const store = await this.session.store();
    const path = storePathOfArgument(store.storeDir, this.session.cwd, word);
    const offer = (name: string, outPath: StorePath): Offer => ({
      attributePath: "",
      name,
      outPath,
      outputs: { out: outPath },
    });
    if (!isDerivationPath(path)) return offer(nameOf(path), path);
    const outPath = (await new Derivations(store).outputPaths(path)).get("out");
    if (!outPath) throw new FirnError(`the derivation '${path}' has no output 'out' whose path is known`);
    return { ...offer(derivationName(path), outPath), drvPath: path };
  }
}
