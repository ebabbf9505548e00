/** Values by `section.subsection.name`, with the section and the name in lower case. */
export type GitConfig = ReadonlyMap<string, string>;

export interface Submodule {
  readonly path: string;
  readonly url: string;
}

const ESCAPES: Partial<Record<string, string>> = { n: "\n", t: "\t", b: "\b" };

/** Reads the format of `.git/config` and `.gitmodules`. Includes are not followed. */
export function parseGitConfig(text: string): GitConfig {
  const values = new Map<string, string>();
  let section = "";
  for (const line of text.replace(/\\\r?\n/g, "").split("\n")) {
    const header = /^\s*\[([\w.-]+)(?:\s+"((?:[^"\\]|\\.)*)")?\]/.exec(line);
    if (header)
      section = [header[1]!.toLowerCase(), ...(header[2] ? [header[2].replace(/\\(.)/g, "$1")] : [])].join(".");
    const [, name, value] = /^\s*([a-z][\w-]*)\s*(?:=(.*))?/is.exec(line.slice(header?.[0].length)) ?? [];
    if (name) values.set(`${section}.${name.toLowerCase()}`, value === undefined ? "true" : parseValue(value));
  }
  return values;
}

export function parseSubmodules(gitmodules: string): Submodule[] {
  const config = parseGitConfig(gitmodules);
  return [...config].flatMap(([key, path]) => {
    const section = /^(submodule\..*)\.path$/s.exec(key)?.[1];
    if (!section) return [];
    const url = config.get(`${section}.url`) ?? "";
    return { path: path.replace(/^\.\/|\/$/g, ""), url };
  });
}

function parseValue(text: string): string {
  const beforeComment = /^(?:"(?:[^"\\]|\\.)*"|\\.|[^"#;\\])*/s.exec(text)![0];
  return beforeComment.trim().replace(/\\(.)|"/g, (_, escaped = "") => ESCAPES[escaped] ?? escaped);
}
