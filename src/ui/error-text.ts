import type { ErrorReport, Frame, SourceLocation } from "../base/errors.ts";
import type { Style } from "./style.ts";

const MARGIN = " ".repeat("error: ".length);

/** An error in the shape that Nix gives it: the frames from the outside in, and then the cause. */
export function errorText(error: ErrorReport, style: Style, showTrace: boolean): string {
  const all = (error.trace ?? []).toReversed();
  const frames = showTrace ? all : fold(all);
  const cause = [
    error.message,
    ...locationLines(error.location, style),
    ...suggestionLines(error.suggestions ?? [], style),
    ...(error.hint ? [`${style.cyan("hint:")} ${error.hint}`] : []),
  ].join("\n");
  const label = style.red("error:");
  if (frames.length === 0) return indent(`${label} ${cause}`);
  return indent([`${label}\n${frames.map((frame) => frameText(frame, style)).join("\n\n")}`, `${label} ${cause}`].join("\n\n"));
}

function fold(frames: readonly Frame[]): Frame[] {
  return frames.filter((frame) => frame.always || !frame.location?.inInput);
}

function frameText({ message, location }: Frame, style: Style): string {
  return [`… ${message}`, ...locationLines(location, style).map((line) => `  ${line}`)].join("\n");
}

function locationLines(location: SourceLocation | undefined, style: Style): string[] {
  if (!location) return [];
  const { file, line, column, excerpt } = location;
  const place = `${style.blue("at")} ${style.magenta(`${file}:${line}:${column}`)}`;
  if (!excerpt) return [place];
  const numbered = (number: number, text: string | undefined): string[] =>
    text === undefined ? [] : [`${String(number).padStart(6)}| ${text}`];
  return [
    `${place}:`,
    ...numbered(line - 1, excerpt.before),
    ...numbered(line, excerpt.line),
    `      |${" ".repeat(column)}${style.red("^")}`,
    ...numbered(line + 1, excerpt.after),
  ];
}

function suggestionLines(suggestions: readonly string[], style: Style): string[] {
  const names = suggestions.map(style.magenta);
  const last = names.pop();
  if (last === undefined) return [];
  return [names.length === 0 ? `Did you mean ${last}?` : `Did you mean one of ${names.join(", ")} or ${last}?`];
}

function indent(text: string): string {
  return text.replace(/\n(?=.)/g, `\n${MARGIN}`);
}
