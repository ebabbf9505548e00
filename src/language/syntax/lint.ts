import { missingFeature, type Settings } from "../../base/settings/settings.ts";
import type { Position } from "../errors.ts";
import type { Lexer } from "./lexer.ts";

const LINTS = ["lint-url-literals", "lint-short-path-literals", "lint-absolute-path-literals"] as const;
type Lint = (typeof LINTS)[number];

export type Warn = (message: string, position: Position) => void;

/** The value of every setting that can make the same text parse differently. */
export function syntaxSettings(settings: Settings): unknown[] {
  return [
    LINTS.map((lint) => settings.get(lint)),
    [settings.get("warn-short-path-literals"), settings.get("pure-eval"), settings.hasFeature("pipe-operators")],
  ];
}

/** Applies the settings that restrict the syntax to the current token. */
export class Linter {
  constructor(
    private readonly lexer: Lexer,
    private readonly settings: Settings,
    private readonly report: Warn,
  ) {}

  checkUrl(): void {
    const verdict = this.#level("lint-url-literals") === "fatal" ? "disallowed" : "discouraged";
    this.#apply(
      "lint-url-literals",
      `URL literals are ${verdict}. Consider using a string literal "${this.lexer.spelling}" instead`,
    );
  }

  checkPath(): void {
    const path = this.lexer.spelling;
    if (path.startsWith(".")) return;
    const home = path.startsWith("~");
    if (home && this.settings.get("pure-eval")) {
      throw this.lexer.error(`the path '${path}' can not be resolved in pure mode`, this.lexer.start);
    }
    if (home || path.startsWith("/")) {
      const advice = `Consider replacing path literal '${path}' by a string, relative path, or parameter`;
      this.#apply(
        "lint-absolute-path-literals",
        `${home ? "home" : "absolute"} path literals are not portable. ${advice}`,
      );
    } else {
      this.#apply(
        "lint-short-path-literals",
        `relative path literal '${path}' should be prefixed with '.' for clarity: './${path}'`,
      );
    }
  }

  checkPipe(): void {
    if (this.settings.hasFeature("pipe-operators")) return;
    throw this.lexer.error(missingFeature("pipe-operators").message, this.lexer.start);
  }

  warn(message: string, offset: number): void {
    this.report(message, this.lexer.source.start + offset);
  }

  #apply(lint: Lint, message: string): void {
    const level = this.#level(lint);
    if (level === "fatal") throw this.lexer.error(`${message} (${lint})`, this.lexer.start);
    if (level === "warn") this.warn(`${message} (${lint})`, this.lexer.start);
  }

  #level(lint: Lint): "ignore" | "warn" | "fatal" {
    const { settings } = this;
    const oldSpelling = lint === "lint-short-path-literals" && !settings.isSet(lint);
    return oldSpelling && settings.get("warn-short-path-literals") ? "warn" : settings.get(lint);
  }
}
