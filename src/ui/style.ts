const CODES = {
  bold: "1",
  faint: "2",
  red: "31;1",
  green: "32;1",
  yellow: "33;1",
  blue: "34;1",
  magenta: "35;1",
  cyan: "36",
};

export type Style = Readonly<Record<keyof typeof CODES, (text: string) => string>>;

/** Functions that colour text, or that leave it alone. */
export function styleFor(colour: boolean): Style {
  const paint = (code: string) => (text: string) => (colour && text ? `\x1b[${code}m${text}\x1b[0m` : text);
  return Object.fromEntries(Object.entries(CODES).map(([name, code]) => [name, paint(code)])) as Style;
}

const CONTROL =
  /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]?|(?:\x1b[\]PX^_]|[\x90\x98\x9d-\x9f])[^\x07\x1b\x9c\n]*(?:\x07|\x1b\\|\x9c)?|\x1b[ -/]*[0-~]?|[\x00-\x08\x0b-\x1f\x7f-\x9f]/gu;
const COLOUR = /^\x1b\[[0-9;:]*m$/;

/** Removes whatever could move the cursor, retitle the window or change the terminal's mode. Colours may stay. */
export function sanitise(text: string, keepColour: boolean): string {
  let coloured = false;
  const clean = text.replace(CONTROL, (sequence) => {
    if (!(keepColour && COLOUR.test(sequence))) return "";
    coloured = sequence !== "\x1b[0m";
    return sequence;
  });
  return coloured ? `${clean}\x1b[0m` : clean;
}

/** What a terminal would be left showing of a builder's line, which may redraw itself after a carriage return. */
export function settledLine(line: string): string {
  return line.split("\r").findLast((part) => part !== "") ?? "";
}
