import { derivationName } from "../formats/derivation.ts";
import type { Explanation } from "../installables/explain.ts";
import { renderDifferences } from "./derivation-diff.ts";
import type { Style } from "./style.ts";

export function renderExplanation(explanation: Explanation, style: Style): string {
  const name = style.bold(derivationName(explanation.drvPath));
  const { link } = explanation;
  switch (explanation.kind) {
    case "no-link":
      return `${name}: there is no earlier result at '${link}' to compare with`;
    case "unknown-deriver":
      return `${name}: the derivation behind '${link}' is no longer in the store, so there is nothing to compare with`;
    case "unchanged":
      return `${name}: nothing has changed since '${link}' was built`;
    case "changed":
      return `${name} differs from '${link}':\n${renderDifferences(explanation.differences, style).trimEnd()}`;
  }
}
