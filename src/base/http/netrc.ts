export interface Login {
  readonly login: string;
  readonly password: string;
}

const TOKEN = /^[ \t]*#.*$|\bmacdef\s[\s\S]*?(?:\n\r?\n|$(?![\s\S]))|"((?:[^"\\]|\\.)*)"|(\S+)/gm;

/** The credentials that a netrc file gives a host: those of its first `machine` entry, or else of `default`. */
export function findLogin(netrc: string, host: string): Login | undefined {
  const tokens = [...netrc.matchAll(TOKEN)].flatMap(
    ([, quoted, bare]) => quoted?.replace(/\\(.)/g, "$1") ?? bare ?? [],
  );
  const entries: { machine?: string | undefined; login: string; password: string }[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const keyword = tokens[at];
    const entry = entries.at(-1);
    if (keyword === "default") entries.push({ login: "", password: "" });
    else if (keyword === "machine")
      entries.push({ machine: tokens[++at]?.toLowerCase() ?? "", login: "", password: "" });
    else if (entry && (keyword === "login" || keyword === "password")) entry[keyword] = tokens[++at] ?? "";
    else if (keyword === "account") at++;
  }
  return entries.find(({ machine }) => machine === host) ?? entries.find(({ machine }) => machine === undefined);
}

export function basicAuthorization({ login, password }: Login): string {
  return `Basic ${Buffer.from(`${login}:${password}`).toString("base64")}`;
}
