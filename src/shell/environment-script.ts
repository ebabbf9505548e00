import { rewriter } from "../base/rewrite.ts";
import { shellQuote } from "../formats/shell-quote.ts";
import type { ShellEnvironment, ShellVariable } from "./environment.ts";

export interface ScriptOptions {
  /** Store paths, each with the folder to use in its place. */
  readonly redirects: ReadonlyMap<string, string>;
  /** The shell's temporary folder. Without one, the script makes a new one each time it is run. */
  readonly temporary?: string | undefined;
}

const TEMPORARY_VARIABLES = ["TMP", "TMPDIR", "TEMP", "TEMPDIR"];

/** These describe the sandbox or Bash itself, not the derivation. */
const LEFT_OUT = new Set([
  ...["BASHOPTS", "LINENO", "PPID", "SHELLOPTS", "UID"],
  ...["HOME", "SSL_CERT_FILE", "TERM", "TZ"],
  ...["NIX_BUILD_TOP", "NIX_ENFORCE_PURITY", "NIX_LOG_FD", "NIX_REMOTE"],
  ...TEMPORARY_VARIABLES,
]);

/** The user's own entries stay, behind the derivation's. */
const SEARCH_PATHS = new Set(["PATH", "XDG_DATA_DIRS"]);

/** How a folder is written inside a string of each file of structured attributes. */
const ESCAPES: Partial<Record<string, (folder: string) => string>> = {
  ".attrs.json": (folder) => JSON.stringify(folder).slice(1, -1),
  ".attrs.sh": (folder) => shellQuote(folder).slice(1, -1),
};

/** Bash code that takes on an environment and runs its `shellHook`. */
export function environmentScript(environment: ShellEnvironment, { redirects, temporary }: ScriptOptions): string {
  const redirect = rewriter(redirects);
  // Inside code there is no telling how a path is quoted, so only a harmless one may go there.
  const redirectCode = rewriter(
    new Map([...redirects].filter(([, folder]) => /^[\w@%+=:,./\x80-\uffff-]+$/.test(folder))),
  );
  const quoteFor = (name: string) => (text: string) =>
    shellQuote((name === "shellHook" ? redirectCode : redirect)(text));
  const redirectIn = (file: string): ((text: string) => string) =>
    rewriter(new Map([...redirects].map(([path, folder]) => [path, ESCAPES[file]?.(folder) ?? folder])));
  const files = filesOf(environment);
  const variables = Object.entries(environment.variables).filter(([name]) => !LEFT_OUT.has(name) && !files.has(name));
  return [
    "unset shellHook",
    ...variables.map(([name, variable]) => assignment(name, variable, quoteFor(name))),
    ...Object.entries(environment.bashFunctions).map(([name, body]) => `${name} ()\n{\n${redirectCode(body)}}`),
    `export NIX_BUILD_TOP=${temporary ? shellQuote(temporary) : '"$(mktemp -d -t nix-shell.XXXXXX)"'}`,
    ...TEMPORARY_VARIABLES.map((name) => `export ${name}="$NIX_BUILD_TOP"`),
    ...[...files].flatMap(([variable, { name, contents }]) => [
      `export ${variable}="$NIX_BUILD_TOP/${name}"`,
      `printf %s ${shellQuote(redirectIn(name)(contents))} >"$${variable}"`,
    ]),
    'eval "${shellHook:-}"',
  ].join("\n");
}

function assignment(name: string, variable: ShellVariable, quote: (text: string) => string): string {
  switch (variable.type) {
    case "array":
      return `declare -a ${name}=(${variable.value.map(quote).join(" ")})`;
    case "associative": {
      const members = Object.entries(variable.value).map(([key, value]) => `[${quote(key)}]=${quote(value)}`);
      return `declare -A ${name}=(${members.join(" ")})`;
    }
    default: {
      const rest = SEARCH_PATHS.has(name) ? `"\${${name}:+:$${name}}"` : "";
      return `${name}=${quote(variable.value)}${rest}${variable.type === "exported" ? `\nexport ${name}` : ""}`;
    }
  }
}

/** The files that a builder finds in its folder, by the variable that names each. */
function filesOf({
  structuredAttrs,
  passedFiles = {},
}: ShellEnvironment): Map<string, { name: string; contents: string }> {
  const files = new Map(
    Object.entries(passedFiles).map(([variable, contents]) => [variable, { name: `.attr-${variable}`, contents }]),
  );
  if (structuredAttrs) {
    files.set("NIX_ATTRS_JSON_FILE", { name: ".attrs.json", contents: structuredAttrs[".attrs.json"] });
    files.set("NIX_ATTRS_SH_FILE", { name: ".attrs.sh", contents: structuredAttrs[".attrs.sh"] });
  }
  return files;
}
