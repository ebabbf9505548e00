import { toText } from "../../../base/bytes.ts";
import type { Attrs } from "../../../language/attrs.ts";
import { isDerivation } from "../../../language/coerce.ts";
import { evalError } from "../../../language/errors.ts";
import { expectAttrs } from "../../../language/expect.ts";
import type { Value } from "../../../language/values.ts";
import type { Scope } from "../../thread/scope.ts";
import { type Leaf, OUTPUTS, type Output, textAt, unlessFailing } from "./outputs.ts";

export interface ShowOptions {
  readonly legacy: boolean;
  readonly allSystems: boolean;
}

/** An output, or a part of one. */
export type Shown =
  | { readonly kind: "set"; readonly members: readonly (readonly [string, Shown])[] }
  | { readonly kind: "derivation"; readonly leaf: Leaf; readonly name: string; readonly description: string }
  | { readonly kind: "app" | "template"; readonly description: string | undefined }
  | { readonly kind: "overlay" | "module" | "configuration" | "unknown" }
  | { readonly kind: "omitted"; readonly reason: Omission };

export type Omission = "other-system" | "legacy" | "import-from-derivation" | "not-a-derivation" | "broken";

/** Evaluates no more than the names and descriptions. */
export function showOutputs(scope: Scope, outputs: Value, options: ShowOptions): Shown {
  const omitted = (reason: Omission): Shown => ({ kind: "omitted", reason });

  const showSet = (attrs: Attrs, show: (get: () => Value, name: string) => Shown | undefined): Shown => ({
    kind: "set",
    members: attrs.names().flatMap((name) => {
      const shown = show(() => scope.navigator.enter(attrs, name)!, toText(name));
      return shown ? [[toText(name), shown] as const] : [];
    }),
  });

  /** Undefined where there is nothing: frameworks define many sets that they leave empty. */
  const showLevels = (
    get: () => Value,
    { levels: [level, ...levels], leaf }: Output,
    foreign: boolean,
  ): Shown | undefined => {
    if (!level) return leaf === "package-set" ? showPackageSet(get, foreign) : showLeaf(get, leaf, foreign);
    const shown = showSet(expectAttrs(get()), (member, name) => {
      const isForeign = level === "system" && !options.allSystems && name !== scope.settings.get("system");
      return showLevels(member, { levels, leaf }, foreign || isForeign);
    });
    return shown.kind === "set" && shown.members.length === 0 ? undefined : shown;
  };

  const showPackageSet = (get: () => Value, foreign: boolean): Shown | undefined => {
    const packages = unlessFailing(() => expectAttrs(get()));
    if (packages?.size === 0) return undefined;
    if (!options.legacy || foreign) return omitted(options.legacy ? "other-system" : "legacy");
    if (!packages) return omitted("broken");
    return showSet(packages, (member) => {
      const shown = unlessFailing(() => showLeaf(member, "package", false));
      return shown && !(shown.kind === "omitted" && shown.reason === "not-a-derivation") ? shown : omitted("broken");
    });
  };

  const showLeaf = (get: () => Value, leaf: Leaf, foreign: boolean): Shown => {
    switch (leaf) {
      case "app":
        if (textAt(scope, get(), "type") !== "app") throw evalError("not an app definition");
        return { kind: leaf, description: textAt(scope, get(), "meta", "description") };
      case "template":
        return { kind: leaf, description: textAt(scope, get(), "description") };
      case "overlay":
      case "module":
      case "configuration":
        return { kind: leaf };
      default: {
        if (foreign) return omitted("other-system");
        const needsBuild = (message: string): boolean => message.includes("'allow-import-from-derivation' is disabled");
        return unlessFailing(() => showDerivation(get(), leaf), needsBuild) ?? omitted("import-from-derivation");
      }
    }
  };

  const showDerivation = (value: Value, leaf: Leaf): Shown => {
    if (isDerivation(value)) {
      const description = textAt(scope, value, "meta", "description") ?? "";
      return { kind: "derivation", leaf, name: textAt(scope, value, "name") ?? "", description };
    }
    return leaf === "jobs"
      ? showSet(expectAttrs(value), (job) => showLeaf(job, leaf, false))
      : omitted("not-a-derivation");
  };

  return showSet(expectAttrs(outputs, "while evaluating the outputs of a flake"), (get, name) => {
    const output = OUTPUTS.get(name);
    return output && output.leaf !== "bundler" ? showLevels(get, output, false) : { kind: "unknown" };
  });
}
