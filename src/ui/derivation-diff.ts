import { diffArrays } from "diff";
import { derivationName } from "../formats/derivation.ts";
import type { Change, Difference } from "../store/diff/difference.ts";
import { type Style, sanitise } from "./style.ts";

const MOST_LINES = 20;
const MOST_FILES = 20;
/** Longer values on one line, such as lists of inputs, are compared word by word. */
const LONGEST_LINE = 100;
/** Past this many edits, two texts count as wholly different, which bounds the time. */
const MOST_EDITS = 2000;
const STORE_HASH = /(?<=\/)[0-9a-df-np-sv-z]{32}(?=-)/g;

/** Each root cause under the chain of derivations that leads to it. */
export function renderDifferences(differences: readonly Difference[], style: Style): string {
  return differences
    .map(({ path, changes }) => {
      const names = path.map(({ after }) => derivationName(after));
      const heading = [...names.slice(0, -1), style.bold(names.at(-1)!)].join(" → ");
      const hidden = new Set(changes.filter(({ kind }) => kind === "source").slice(MOST_FILES));
      const lines = changes.filter((change) => !hidden.has(change)).flatMap((change) => renderChange(change, style));
      if (hidden.size > 0) lines.push(`and ${hidden.size} more source files`);
      return [heading, ...lines].join("\n  ");
    })
    .join("\n\n");
}

function renderChange({ kind, name, before, after }: Change, style: Style): string[] {
  if (kind === "unavailable") return [`differs, but cannot be compared: '${name}' is not in the store`];
  const label = kind === "argument" ? name : `'${sanitise(name, false)}'`;
  const subject = name === "" ? kind : `${kind} ${label}`;
  const verb = before === null ? "added" : after === null ? "removed" : "changed";
  const selfEvident = verb !== "changed" && kind !== "variable" && kind !== "argument";
  const lines = selfEvident ? [] : changedLines(before, after);
  const shown = lines
    .slice(0, MOST_LINES)
    .map((line) => (line[0] === "-" ? style.red : style.green)(sanitise(line, false)));
  if (lines.length > MOST_LINES) shown.push(style.faint(`and ${lines.length - MOST_LINES} more lines`));
  return [`${subject} ${verb}`, ...shown.map((line) => `  ${line}`)];
}

/** Hides the hashes in store paths, which change along with any input, unless nothing else differs. */
function changedLines(before: string | null, after: string | null): string[] {
  const abridged = [before, after].map((text) => text?.replace(STORE_HASH, "…"));
  const texts = abridged[0] === abridged[1] ? [before, after] : abridged;
  const wordy =
    texts.every((text) => text && !text.includes("\n")) && texts.some((text) => text!.length > LONGEST_LINE);
  const [a = [], b = []] = texts.map((text) => (text ? text.split(wordy ? " " : "\n") : []));
  const parts = diffArrays(a, b, { maxEditLength: MOST_EDITS }) ?? [
    { value: a, removed: true, added: false },
    { value: b, removed: false, added: true },
  ];
  return parts
    .filter(({ added, removed }) => added || removed)
    .flatMap(({ value, added }) => value.map((line) => `${added ? "+" : "-"} ${line}`));
}
