import type { Bytes } from "../../base/bytes.ts";
import { memoize } from "../../base/concurrency.ts";
import { childPath, filterTree, type SourceTree } from "../../base/source-tree.ts";

/** Set, unset or given a value; undefined where no rule mentions it. */
type AttributeValue = boolean | string | undefined;

interface Rule {
  readonly pattern: RegExp;
  /** The glob ended in a slash. */
  readonly foldersOnly: boolean;
  readonly value: AttributeValue;
}

/** Looks one attribute up in a tree's `.gitattributes` files. */
export function attributeLookup(tree: SourceTree, name: string): (path: Bytes) => AttributeValue {
  const rulesIn = memoize((folder: Bytes): Rule[] => {
    const file = childPath(folder, ".gitattributes" as Bytes);
    return tree.stat(file)?.type === "regular" ? parseRules(tree.readFile(file).toString("latin1"), name) : [];
  });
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

function parseRules(text: string, name: string): Rule[] {
  return text.split("\n").flatMap((line) => {
    const [, quoted, bare, rest = ""] = /^[ \t]*(?:"((?:[^"\\]|\\.)*)"|([^#!\s]\S*))\s(.*)/s.exec(line) ?? [];
    const setting = rest.split(/\s+/).findLast((word) => word.replace(/^[-!]|=.*/g, "") === name);
    const glob = quoted ?? bare ?? "";
    const pattern = setting && globPattern(glob.replace(/\/$/, ""));
    return setting && pattern ? { pattern, foldersOnly: glob.endsWith("/"), value: parseSetting(setting) } : [];
  });
}

function parseSetting(setting: string): AttributeValue {
  if (setting.startsWith("!")) return undefined;
  return setting.includes("=") ? setting.slice(setting.indexOf("=") + 1) : !setting.startsWith("-");
}

/** A glob with no slash matches a name at any depth. Undefined for a malformed one, which matches nothing. */
function globPattern(glob: string): RegExp | undefined {
  const token = /(?<=^|\/)\*\*(?:\/|$)|\*+|\?|\[[!^]?\]?[^\]]*\]|\\?./gs;
  const source = glob.replace(/^\//, "").replace(token, (part) => {
    if (part === "**/") return "(?:.*/)?";
    if (part === "?") return "[^/]";
    if (part.startsWith("*")) return part === "**" && glob.endsWith("/**") ? ".+" : "[^/]*";
    if (part.length > 2) return part.replace(/^\[!/, "[^").replace(/\](?=.)/, "\\]");
    return part.slice(-1).replace(/\W/, "\\$&");
  });
  try {
    return new RegExp(`${glob.includes("/") ? "^" : "(?:^|/)"}${source}$`, "s");
  } catch {
    return undefined;
  }
}
