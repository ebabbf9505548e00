import type { Bytes } from "../../base/bytes.ts";
import { memoize, once } from "../../base/concurrency.ts";
import { childPath, filterTree, type SourceTree, TREE_ROOT } from "../../base/source-tree.ts";

/** Set, unset or given a value; undefined where no rule mentions it. */
type AttributeValue = boolean | string | undefined;

interface Rule {
  readonly pattern: RegExp;
  /** The glob ended in a slash. */
  readonly foldersOnly: boolean;
  readonly value: AttributeValue;
}

/** A line of a `.gitattributes` file: a glob, or `[attr]` and the name of a macro; and what it sets. */
interface Line {
  readonly subject: string;
  readonly settings: readonly string[];
}

const MACRO = "[attr]";
const CHARACTER_CLASSES: Partial<Record<string, string>> = {
  alnum: "0-9A-Za-z",
  alpha: "A-Za-z",
  blank: " \\t",
  cntrl: "\\0-\\x1f\\x7f",
  digit: "0-9",
  graph: "!-~",
  lower: "a-z",
  print: " -~",
  punct: "!-/:-@[-`{-~",
  space: " \\t-\\r",
  upper: "A-Z",
  xdigit: "0-9A-Fa-f",
};

/** Looks one attribute up in a tree's `.gitattributes` files. Like Nix, and unlike `git`, it knows no quoted globs. */
export function attributeLookup(tree: SourceTree, name: string): (path: Bytes) => AttributeValue {
  const linesIn = memoize((folder: Bytes): Line[] => {
    const file = childPath(folder, ".gitattributes" as Bytes);
    return tree.stat(file)?.type === "regular" ? parseLines(tree.readFile(file).toString("latin1")) : [];
  });
  // For each macro, what it says of this attribute. Only the top file can define one.
  const macros = once(() => {
    const meanings = new Map<string, string | undefined>();
    for (const { subject, settings } of linesIn(TREE_ROOT)) {
      if (subject.startsWith(MACRO)) meanings.set(subject.slice(MACRO.length), settingOf(name, settings, meanings));
    }
    return meanings;
  });
  const rulesIn = memoize((folder: Bytes): Rule[] =>
    linesIn(folder).flatMap(({ subject: glob, settings }) => {
      const setting = glob.startsWith(MACRO) ? undefined : settingOf(name, settings, macros());
      const pattern = setting && globPattern(glob.replace(/\/$/, ""));
      return setting && pattern ? { pattern, foldersOnly: glob.endsWith("/"), value: parseSetting(setting) } : [];
    }),
  );
  return (path) => {
    for (let folder = path; folder !== ""; ) {
      folder = folder.slice(0, folder.lastIndexOf("/")) as Bytes;
      const below = path.slice(folder.length + 1);
      const rule = rulesIn(folder).findLast(
        ({ pattern, foldersOnly }) => pattern.test(below) && (!foldersOnly || tree.stat(path)?.type === "directory"),
      );
      if (rule) return rule.value;
    }
    return undefined;
  };
}

/** The tree without what `git archive` would leave out. */
export function withoutExportIgnored(tree: SourceTree): SourceTree {
  const lookUp = attributeLookup(tree, "export-ignore");
  const isKept: (path: Bytes) => boolean = memoize(
    (path) => path === "" || (isKept(path.slice(0, path.lastIndexOf("/")) as Bytes) && lookUp(path) !== true),
  );
  return filterTree(tree, isKept);
}

function parseLines(text: string): Line[] {
  return text
    .replace(/^\xef\xbb\xbf/, "")
    .split("\n")
    .flatMap((line) => {
      const [subject, ...settings] = line.match(/(?:\\.|[^ \t\r])+/g) ?? [];
      return subject && !/^[#!]/.test(subject) ? { subject, settings } : [];
    });
}

/** The last of `settings` that concerns the attribute `name`, by itself or through a macro. */
function settingOf(
  name: string,
  settings: readonly string[],
  macros: ReadonlyMap<string, string | undefined>,
): string | undefined {
  return settings.map((word) => macros.get(word) ?? word).findLast((word) => word.replace(/^[-!]|=.*/g, "") === name);
}

function parseSetting(setting: string): AttributeValue {
  if (setting.startsWith("!")) return undefined;
  return setting.includes("=") ? setting.slice(setting.indexOf("=") + 1) : !setting.startsWith("-");
}

/** A glob with no slash matches a name at any depth. Undefined for a malformed one, which matches nothing. */
function globPattern(glob: string): RegExp | undefined {
  const token = /(?<=^|\/)\*\*(?:\/|$)|\*+|\?|\[[!^]?\]?(?:\[:\w+:\]|[^\]])*\]|\\?./gs;
  const source = glob.replace(/^\//, "").replace(token, (part) => {
    if (part === "**/") return "(?:.*/)?";
    if (part === "?") return "[^/]";
    if (part.startsWith("*")) return part === "**" && glob.endsWith("/**") ? ".+" : "[^/]*";
    if (part.length > 2) return bracketPattern(part);
    return part.slice(-1).replace(/\W/, "\\$&");
  });
  try {
    return new RegExp(`${glob.includes("/") ? "^" : "(?:^|/)"}${source}$`, "s");
  } catch {
    return undefined;
  }
}

function bracketPattern(brackets: string): string {
  return brackets
    .replace(/^\[!/, "[^")
    .replace(/\[:(\w+):\]|\](?=.)/g, (_, name?: string) => (name ? (CHARACTER_CLASSES[name] ?? "") : "\\]"));
}
