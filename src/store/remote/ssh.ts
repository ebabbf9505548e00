import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { Channel } from "../../base/channel.ts";
import type { Context } from "../../base/context.ts";
import { usageError } from "../../base/errors.ts";
import { type LockedFolder, temporaryFolder } from "../../base/locked-folder.ts";
import { decodeBase64 } from "../../formats/hash.ts";
import { shellQuote } from "../../formats/shell-quote.ts";
import { plainMessage } from "./build-results.ts";
import { hangUp, type Listener, type Route, type Transport } from "./transport.ts";

export interface SshOptions {
  /** `[user@]host[:port]` */
  readonly authority: string;
  /** The program to run there, and its arguments. */
  readonly command: readonly string[];
  readonly keyFile: string | undefined;
  /** In base 64. */
  readonly hostKey: string | undefined;
  readonly compress: boolean;
  /** Let later connections go through the first. */
  readonly share: boolean;
}

/** Leaves no room for a leading dash, nor for anything that a `ProxyCommand`'s shell would interpret. */
const AUTHORITY = /^(?:(\w[\w.@+-]*)@)?(?:(\w[\w.-]*)|\[([\da-f:.]+(?:%[\w.-]+)?)\])(?::(\d{1,5}))?$/i;
const BARE_IPV6 = /(?<=^|@)[\da-f]*:[\da-f]*:[\da-f:.]*(?:%[\w.-]+)?$/i;
const LONGEST_SOCKET_PATH = 80;
const KEPT_LINES = 20;

/** Runs a server through the system's `ssh`. As in Nix, the host `localhost` runs it directly. */
export class SshRoute implements Route {
  readonly #context: Context;
  readonly #options: SshOptions;
  readonly #destination: string;
  readonly #port: string | undefined;
  #folder: LockedFolder | undefined;

  constructor(context: Context, options: SshOptions) {
    const [, user, name, address, port] = AUTHORITY.exec(options.authority.replace(BARE_IPV6, "[$&]")) ?? [];
    const host = name ?? address;
    if (!host) {
      const hint = "Write '[user@]host[:port]'. Names start with a letter or a digit, and hold no shell syntax.";
      throw usageError(`invalid SSH authority: '${options.authority}'`, { hint });
    }
    if (!/^[^-]/.test(options.command[0] ?? "")) throw usageError(`invalid remote-program '${options.command[0]}'`);
    this.#context = context;
    this.#options = options;
    this.#destination = user ? `${user}@${host}` : host;
    this.#port = port;
  }

  async connect(): Promise<Transport> {
    const { authority, command } = this.#options;
    const { env, cwd } = this.#context;
    if (authority === "localhost") return startServer(command, { env, cwd });
    const line = ["ssh", "-x", ...this.#flags(), "--", this.#destination, command.map(quoteWord).join(" ")];
    // ssh runs a ProxyCommand with $SHELL, and those are written for a POSIX one.
    return startServer(line, { env: { ...env, SHELL: "/bin/sh" }, cwd });
  }

  close(): void {
    this.#folder?.remove();
    this.#folder = undefined;
  }

  #flags(): string[] {
    const { keyFile, hostKey, compress, share } = this.#options;
    const flags = splitWords(this.#context.env.NIX_SSHOPTS ?? "");
    if (keyFile) flags.push("-i", resolve(this.#context.cwd, keyFile));
    if (compress) flags.push("-C");
    if (this.#port) flags.push("-p", this.#port);
    if (hostKey) {
      const [key] = decodeBase64(hostKey).toString().split("\n");
      writeFileSync(this.#file("host-key"), `* ${key}\n`);
      flags.push(`-oUserKnownHostsFile="${this.#file("host-key")}"`, "-oStrictHostKeyChecking=yes");
    }
    if (share && this.#file("socket").length <= LONGEST_SOCKET_PATH) {
      flags.push("-oControlMaster=auto", "-oControlPersist=no", `-oControlPath="${this.#file("socket")}"`);
    }
    return flags;
  }

  #file(name: string): string {
    this.#folder ??= temporaryFolder(this.#context);
    return join(this.#folder.path, name);
  }
}

function startServer([program = "", ...args]: readonly string[], options: Pick<Context, "env" | "cwd">): Transport {
  const child = spawn(program, args, options);
  const channel = new Channel(child.stdout, child.stdin);
  // Until the server is known to work, what it says may turn out to be the reason why it does not.
  let listener: Listener = () => "hold";
  const held: string[] = [];
  const errors = createInterface({ input: child.stderr, crlfDelay: Number.POSITIVE_INFINITY });
  errors.on("line", (line) => {
    if (listener(line) === "hold" && held.push(line) > KEPT_LINES) held.shift();
  });
  const exited = new Promise<void>((resolve) => {
    child.on("close", () => resolve());
    child.on("error", (error: NodeJS.ErrnoException) => {
      held.push(`cannot run '${program}': ${error.code === "ENOENT" ? "No such file or directory" : error.message}`);
      resolve();
    });
  });
  const close = async (): Promise<void> => {
    await hangUp(channel, exited);
    child.kill();
    child.stderr.destroy();
  };
  return {
    channel,
    close,
    listen(next) {
      listener = next;
      for (const line of held.splice(0)) next(line);
    },
    async lastWords() {
      await close();
      return plainMessage(held.join("\n")) || undefined;
    },
  };
}

/** The server's login shell reads the command. Plain words stay as they are, for the sake of forced commands. */
function quoteWord(word: string): string {
  return /^(~\/)?[\w@+:,./-]+$/.test(word) ? word : shellQuote(word);
}

/** Splits as a shell does, with no expansion. */
function splitWords(text: string): string[] {
  const part = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\])/gs;
  const word = new RegExp(`(?:${part.source})+`, "gs");
  if (text.replace(word, "").trim() !== "") throw usageError(`NIX_SSHOPTS has an unterminated quote: ${text}`);
  const unquote = (_: string, single?: string, double?: string, escaped?: string, plain?: string): string =>
    single ?? double?.replace(/\\([$`"\\])/g, "$1") ?? escaped ?? plain ?? "";
  return (text.match(word) ?? []).map((each) => each.replace(part, unquote));
}
