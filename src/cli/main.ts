import { existsSync } from "node:fs";
import type { Context } from "../base/context.ts";
import { findDirectories } from "../base/directories.ts";
import { FirnError, interrupted, usageError } from "../base/errors.ts";
import { Events } from "../base/events.ts";
import { loadSettings } from "../base/settings/load.ts";
import type { Script, ScriptCall } from "../shell/shebang.ts";
import { Display } from "../ui/display.ts";
import { readCommandLine } from "./arguments/command-line.ts";
import { bind } from "./arguments/declaration.ts";
import { type Parsed, parse } from "./arguments/parse.ts";
import { processArguments, processEnvironment } from "./arguments/process-bytes.ts";
import { isClassic } from "./arguments/route.ts";
import { flagWarnings } from "./arguments/warnings.ts";
import { membersOf } from "./catalogue.ts";
import type { Invocation } from "./command.ts";
import { Interruption } from "./interruption.ts";
import { versionText } from "./version.ts";

/** Stores, profiles and caches are for all to read and their owner to write, whatever the user's own files are. */
const STORE_UMASK = 0o022;

/** Runs `nix` or one of the classic programs, and ends the process. */
export async function main(program: string): Promise<void> {
  const run = new Run(program);
  process.on("uncaughtException", (error) => process.exit(run.fail(error)));
  // Node would take a wait that nothing can end for success.
  process.on("beforeExit", () => process.exit(run.fail(new FirnError("Firn is waiting for work that is not running"))));
  process.exit(await run.toEnd());
}

/** For the script that writes man/, and the tests that keep it fresh. */
export function manual(): Promise<typeof import("./help/manual.ts")> {
  return import("./help/manual.ts");
}

/** One run of a program, from its arguments to its exit code. */
class Run {
  readonly #program: string;
  readonly #env = processEnvironment();
  readonly #events = new Events();
  readonly #display = new Display(this.#env, this.#events);
  readonly #interruption = new Interruption(() => this.fail(interrupted()));
  readonly #usersUmask = process.umask(STORE_UMASK);
  #session: Invocation["session"] | undefined;

  constructor(program: string) {
    this.#program = program;
  }

  async toEnd(): Promise<number> {
    try {
      const exitCode = await this.#dispatch().finally(() => this.#closeSession());
      this.#display.output.flush();
      this.#display.output.check();
      return exitCode;
    } catch (error) {
      return this.fail(error);
    } finally {
      await this.#display.close();
    }
  }

  fail(error: unknown): number {
    // Whatever goes wrong after Ctrl-C is its doing.
    const { signal } = this.#interruption;
    return this.#display.fail(signal.aborted ? signal.reason : error, this.#program);
  }

  async #dispatch(): Promise<number> {
    const given = processArguments();
    const cursor = this.#env.NIX_GET_COMPLETIONS;
    if (cursor) return this.#complete(given, Number(cursor) - 1);
    const call = await this.#findScript(given);
    const line = await readCommandLine(this.#program, call?.args ?? given);
    const { route, command } = line;
    const parsed = parse(route, line.syntax, line.tokens);
    const { globals } = parsed;

    this.#display.configure({ ...globals, classic: isClassic(route.name) });
    const context = this.#contextFor(parsed);
    if (call?.warning) this.#events.warn(call.warning);
    if (globals.help) {
      await (await import("./help/help.ts")).showHelp(route.name, this.#display, this.#env);
      return 0;
    }
    if (globals.version) return this.#print(versionText(this.#program, context, globals.louder > 0));
    if (parsed.mistake) throw parsed.mistake;
    if (!command) throw missingSubcommand(route.name);

    if (route.oldName) this.#events.warn(deprecation(route.oldName, route.name));
    for (const warning of flagWarnings(parsed.used)) this.#events.warnOnce(warning);
    if (line.feature) context.settings.requireFeature(line.feature);
    command.invocation = await this.#begin(context, route.name, call?.script);
    return bind(command, parsed.given).validateAndExecute();
  }

  async #complete(args: readonly string[], index: number): Promise<number> {
    const { completionText, settledTokens } = await import("./completion/complete.ts");
    const line = await readCommandLine(this.#program, args);
    const parsed = parse(line.route, line.syntax, settledTokens(line.tokens, index));
    this.#display.configure({ classic: false, debug: false, louder: Number.NEGATIVE_INFINITY });
    const invocation = await this.#begin(this.#contextFor(parsed), line.route.name);
    if (line.command) bind(line.command, parsed.given).invocation = invocation;
    return this.#print(await completionText({ ...line, args, index, session: invocation.session }));
  }

  async #findScript(args: readonly string[]): Promise<ScriptCall | undefined> {
    const [first = "-"] = args;
    if (!["nix", "nix-shell"].includes(this.#program) || first.startsWith("-")) return undefined;
    if (membersOf(this.#program).includes(first) || !existsSync(first)) return undefined;
    return (await import("../shell/shebang.ts")).readScriptCall(this.#program, args, workingDirectory());
  }

  #contextFor({ globals, used }: Parsed): Context {
    const env = this.#env;
    const around = { env, events: this.#events, cwd: workingDirectory(), directories: findDirectories(env) };
    const settings = loadSettings(around, globals.assignments);
    globals.adjust(settings);
    this.#display.follow(settings);
    for (const { flag } of used) if (flag.feature) settings.requireFeature(flag.feature);
    return { ...around, settings, signal: this.#interruption.signal };
  }

  async #begin(context: Context, name: string, script?: Script): Promise<Invocation> {
    const { Session } = await import("../installables/session.ts");
    this.#session = new Session(context);
    this.#interruption.listen();
    return {
      name,
      script,
      session: this.#session,
      display: this.#display,
      lendTerminal: (work) => this.#display.pausedFor(() => this.#interruption.lendCtrlC(work)),
      release: () => this.#release(),
    };
  }

  #print(text: string): number {
    this.#display.output.write(text);
    return 0;
  }

  async #closeSession(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.close();
  }

  async #release(): Promise<void> {
    await this.#closeSession();
    await this.#display.close();
    this.#interruption.stopListening();
    process.umask(this.#usersUmask);
  }
}

function workingDirectory(): string {
  try {
    return process.cwd();
  } catch {
    // It was deleted. Commands that name no relative path still work.
    return process.env.PWD ?? "/";
  }
}

function missingSubcommand(group: string): FirnError {
  const message = group === "nix" ? "no subcommand specified" : `'${group}' requires a sub-command.`;
  return usageError(message, { hint: `Available sub-commands: ${membersOf(group).join(", ")}.` });
}

function deprecation(oldName: string, name: string): string {
  const shared = oldName.slice(0, oldName.lastIndexOf(" ") + 1).length;
  return `'${oldName.slice(shared)}' is a deprecated alias for '${name.slice(shared)}'`;
}
