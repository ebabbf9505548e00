import type { ErrorReport, Frame, SourceLocation } from "../base/errors.ts";
import type { Style } from "./style.ts";
import { foldTrace, omitRepeats, type Step } from "./trace.ts";

const MARGIN = " ".repeat("error: ".length);
const WIDEST_EXCERPT = 160;

/** An error in the shape that Nix gives it: the frames from the outside in, and then the cause. */
export function errorText(error: ErrorReport, style: Style, showTrace: boolean): string {
  const label = style.red("error:");
  const cause = [
    `${label} ${error.message}`,
    ...locationLines(error.location, style),
    ...suggestionLines(error.suggestions ?? [], style),
    ...(error.hint ? [`${style.cyan("hint:")} ${error.hint}`] : []),
  ].join("\n");
  const frames = (error.trace ?? []).toReversed();
  const steps = showTrace ? omitRepeats(frames) : foldTrace(frames);
  const text = steps.length === 0 ? cause : `${label}\n${steps.map((step) => stepText(step, style)).join("")}${cause}`;
  return text.replace(/\n(?=.)/g, `\n${MARGIN}`);
}

function stepText(step: Step, style: Style): string {
  return `${typeof step === "string" ? style.faint(`(${step})`) : frameText(step, style)}\n\n`;
}

function frameText({ message, location }: Frame, style: Style): string {
  return [`… ${message}`, ...locationLines(location, style).map((line) => `  ${line}`)].join("\n");
}

function locationLines(location: SourceLocation | undefined, style: Style): string[] {
  if (!location) return [];
  const { file, line, column, excerpt } = location;
  const place = `${style.blue("at")} ${style.magenta(`${file}:${line}:${column}`)}:`;
  if (!excerpt) return [place];

  // Generated code can have lines of any length.
  const start = column > WIDEST_EXCERPT ? column - WIDEST_EXCERPT / 2 : 0;
  const clip = (text: string): string =>
    (start > 0 ? "…" : "") +
    text.slice(start, start + WIDEST_EXCERPT) +
    (text.length > start + WIDEST_EXCERPT ? "…" : "");
  const numbered = (number: number, text: string | undefined): string[] =>
    text === undefined ? [] : [`${String(number).padStart(6)}| ${clip(text)}`.trimEnd()];
  const padding = clip(excerpt.line.padEnd(column).slice(0, column - 1)).replace(/[^\t]/gu, " ");
  return [
    place,
    ...numbered(line - 1, excerpt.before),
    ...numbered(line, excerpt.line),
    `      | ${padding}${style.red("^")}`,
    ...numbered(line + 1, excerpt.after),
  ];
}

function suggestionLines(suggestions: readonly string[], style: Style): string[] {
  const names = suggestions.map(style.magenta);
  const last = names.pop();
  if (last === undefined) return [];
  return [names.length === 0 ? `Did you mean ${last}?` : `Did you mean one of ${names.join(", ")} or ${last}?`];
}
