import { join } from "node:path";
import { FirnError, isFirnError, reportOf } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import type { Asker } from "../../evaluation/asker.ts";
import { type Arguments, type Cursor, cursorAt, NOWHERE } from "../../evaluation/cursor.ts";
import type { Session } from "../../installables/session.ts";
import type { Invocation } from "../command.ts";
import { completeLine } from "./completion.ts";
import { CANCELLED, LineReader } from "./line-reader.ts";

/** A line that starts with a colon. */
export interface Directive {
  /** With their colons. */
  readonly names: readonly string[];
  /** What follows the name. An expression may go on for several lines. */
  readonly takes?: "expr" | "path" | "ref" | "[n]";
  readonly description: string;
  run(dialogue: Dialogue, argument: string): Promise<void> | void;
}

/** Finds a set whose attributes become variables. It is called again after a reload. */
export type Definition = () => Cursor | Promise<Cursor>;

const MAX_NAMES_SHOWN = 20;

/** A debugger inside a REPL, and each of its stops, go on reading where the other left off. */
const readers = new WeakMap<Invocation, LineReader>();

/** Reads expressions, bindings and directives, and answers them. Both `nix repl` and the debugger are one. */
export class Dialogue {
  readonly session: Session;
  readonly reader: LineReader;
  /** The names that were last added. */
  lastAdded: readonly string[] | undefined;
  /** Aborted by Ctrl-C during the current input. */
  signal: AbortSignal;
  readonly #definitions: Definition[] = [];
  #ended = false;

  constructor(
    readonly invocation: Invocation,
    readonly evaluator: Asker,
    readonly directives: readonly Directive[],
    /** For the functions that are loaded. */
    readonly args: Arguments,
  ) {
    this.session = invocation.session;
    const { directories, signal } = this.session;
    this.signal = signal;
    this.reader = readers.get(invocation) ?? new LineReader(join(directories.userData, "repl-history"), signal);
    readers.set(invocation, this.reader);
  }

  /** Returns at the end of the input, or once a directive has called `end`. */
  async run(prompt: string, interrupt: () => Promise<void>): Promise<void> {
    try {
      while (!this.#ended) {
        const input = await this.invocation.display.pausedFor(() => this.#read(prompt));
        this.session.signal.throwIfAborted();
        if (input === undefined) return;
        if (input.trim() !== "") await this.#answerOrReport(input, interrupt);
      }
    } finally {
      this.reader.suspend();
    }
  }

  end(): void {
    this.#ended = true;
  }

  print(text: string): void {
    this.invocation.display.output.write(`${text}\n`);
  }

  /** An expression that sees the variables. */
  cursor(text: string, form: "expression" | "bindings" = "expression"): Cursor {
    return cursorAt({ kind: "prompt", text, cwd: this.session.cwd, form });
  }

  async show(text: string, whole: boolean): Promise<void> {
    const colors = this.invocation.display.style.bold("x") !== "x";
    this.print(await this.evaluator.ask(this.cursor(text), "display", { whole, colors }));
  }

  /** Like `define`, and says what was added. */
  async add(definition: Definition): Promise<void> {
    const names = await this.define(definition);
    this.lastAdded = names;
    this.print(`Added ${names.length} variable${names.length === 1 ? "" : "s"}.`);
    if (names.length > 0) this.print(names.slice(0, MAX_NAMES_SHOWN).join(", "));
    if (names.length > MAX_NAMES_SHOWN) this.print(`... and ${names.length - MAX_NAMES_SHOWN} more; view with :ll`);
  }

  async define(definition: Definition): Promise<string[]> {
    const names = await this.evaluator.ask(await definition(), "defineVariables", null);
    this.#definitions.push(definition);
    return names;
  }

  /** Gives a fresh evaluator the variables. A definition that fails now is kept, since its file may yet be mended. */
  async defineAgain(): Promise<void> {
    for (const definition of this.#definitions) {
      await this.#reporting(async () => this.evaluator.ask(await definition(), "defineVariables", null));
    }
  }

  /** As many lines as the input needs. */
  async #read(prompt: string): Promise<string | undefined> {
    this.reader.complete = (line) => completeLine(this, line);
    for (let input = ""; ; ) {
      const line = await this.reader.read(input === "" ? prompt : " ".repeat(prompt.length));
      if (line === CANCELLED) return "";
      if (line === undefined) return input === "" ? undefined : input;
      input += `${line}\n`;
      const { name, argument } = splitDirective(input);
      const code = name === undefined || this.#find(name)?.takes === "expr" ? argument : "";
      if (code === "" || (await this.evaluator.ask(NOWHERE, "classifyInput", code)) !== "incomplete") return input;
    }
  }

  async #answerOrReport(input: string, interrupt: () => Promise<void>): Promise<void> {
    const controller = new AbortController();
    let recovery: Promise<void> | undefined;
    this.signal = AbortSignal.any([controller.signal, this.session.signal]);
    this.reader.onInterrupt = () => {
      controller.abort();
      recovery ??= interrupt();
    };
    await this.#reporting(() => this.#answer(input));
    await recovery;
    if (!this.#ended) this.print("");
  }

  async #answer(input: string): Promise<void> {
    const { name, argument } = splitDirective(input);
    if (name === undefined) {
      if ((await this.evaluator.ask(NOWHERE, "classifyInput", argument)) !== "bindings")
        await this.show(argument, false);
      else await this.define(() => this.cursor(argument, "bindings"));
      return;
    }
    const directive = this.#find(name);
    if (!directive) {
      const suggestions = suggest(
        name,
        this.directives.flatMap(({ names }) => names.filter((each) => each.length > 3)),
      );
      throw new FirnError(`unknown command '${name}'`, { suggestions, hint: "Type :? for help." });
    }
    if (argument === "" && /^\w/.test(directive.takes ?? "")) throw new FirnError(`'${name}' needs an argument`);
    await directive.run(this, argument);
  }

  async #reporting(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.session.signal.throwIfAborted();
      if (isFirnError(error) && error.exitCode === 0) throw error;
      const interrupted = this.signal.aborted && { message: "interrupted by the user" };
      this.session.events.emit({ type: "error", error: interrupted || reportOf(error) });
    }
  }

  #find(name: string): Directive | undefined {
    return this.directives.find(({ names }) => names.includes(name));
  }
}

function splitDirective(input: string): { name: string | undefined; argument: string } {
  const name = /^\s*(:\S*)/.exec(input);
  return { name: name?.[1], argument: input.slice(name?.[0].length).trim() };
}
