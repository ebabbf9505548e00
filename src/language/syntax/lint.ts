import { toText } from "../../base/bytes.ts";
import { missingFeature, type Settings } from "../../base/settings/settings.ts";
import type { Evaluator } from "../evaluator.ts";
import type { Lexer } from "./lexer.ts";

const LINTS = ["lint-url-literals", "lint-short-path-literals", "lint-absolute-path-literals"] as const;
type Lint = (typeof LINTS)[number];

/** The value of every setting that can make the same text parse differently. */
export function syntaxSettings(settings: Settings): unknown[] {
  return [
    LINTS.map((lint) => settings.get(lint)),
    [settings.get("warn-short-path-literals"), settings.get("pure-eval"), settings.hasFeature("pipe-operators")],
  ];
}

/** Applies the settings that restrict the syntax to the current token. */
export class Linter {
  /** Whether it has logged anything. */
  warned = false;

  constructor(
    private readonly ev: Evaluator,
    private readonly lexer: Lexer,
  ) {}

  checkUrl(): void {
    const verdict = this.#level("lint-url-literals") === "fatal" ? "disallowed" : "discouraged";
    this.#report(
      "lint-url-literals",
      `URL literals are ${verdict}. Consider using a string literal "${this.lexer.spelling}" instead`,
    );
  }

  checkPath(): void {
    const path = this.lexer.spelling;
    if (path.startsWith(".")) return;
    const home = path.startsWith("~");
    if (home && this.ev.settings.get("pure-eval")) {
      throw this.lexer.error(`the path '${path}' can not be resolved in pure mode`, this.lexer.start);
    }
    if (home || path.startsWith("/")) {
      const advice = `Consider replacing path literal '${path}' by a string, relative path, or parameter`;
      this.#report(
        "lint-absolute-path-literals",
        `${home ? "home" : "absolute"} path literals are not portable. ${advice}`,
      );
    } else {
      this.#report(
        "lint-short-path-literals",
        `relative path literal '${path}' should be prefixed with '.' for clarity: './${path}'`,
      );
    }
  }

  checkPipe(): void {
    if (this.ev.settings.hasFeature("pipe-operators")) return;
    throw this.lexer.error(missingFeature("pipe-operators").message, this.lexer.start);
  }

  warn(message: string, offset: number): void {
    this.warned = true;
    this.ev.host.log(
      "warning",
      `${message}\n         at ${toText(this.ev.describePosition(this.lexer.source.start + offset))}`,
    );
  }

  #report(lint: Lint, message: string): void {
    const level = this.#level(lint);
    if (level === "fatal") throw this.lexer.error(`${message} (${lint})`, this.lexer.start);
    if (level === "warn") this.warn(`${message} (${lint})`, this.lexer.start);
  }

  #level(lint: Lint): "ignore" | "warn" | "fatal" {
    const { settings } = this.ev;
    const oldSpelling = lint === "lint-short-path-literals" && !settings.isSet(lint);
    return oldSpelling && settings.get("warn-short-path-literals") ? "warn" : settings.get(lint);
  }
}
