import type { Environment } from "../../base/directories.ts";
import { sanitise } from "../style.ts";

/** These move the cursor down for each line that a resize wraps, even for one below it. */
const XTERM_JS = ["vscode", "Hyper", "Tabby"];

const INDEX = "\x1bD";
const SAVE_CURSOR = "\x1b7";
const RESTORE_CURSOR = "\x1b8";
const ERASE_BELOW = "\x1b[J";
const ERASE_REST_OF_LINE = "\x1b[K";
const NO_WRAP = "\x1b[?7l";
const WRAP = "\x1b[?7h";

/**
 * The lines below the cursor, which are redrawn in place.
 *
 * The cursor stays where the log goes on, and no mode of the terminal outlasts a write. So erasing needs no count
 * of lines, which a resize would falsify; a prompt from `ssh` stays readable; and even SIGKILL leaves nothing to restore.
 */
export class Region {
  readonly #write: (text: string) => void;
  readonly #cursorDrifts: boolean;
  #drawn: string | undefined;

  constructor(write: (text: string) => void, env: Environment) {
    this.#write = write;
    this.#cursorDrifts = XTERM_JS.includes(env.TERM_PROGRAM ?? "");
  }

  draw(lines: readonly string[]): void {
    const body = lines.map((line) => `\r\n${ERASE_REST_OF_LINE}${line}`).join("");
    if (body === this.#drawn) return;
    this.#drawn = body;
    // Scrolling would move the saved position, so room is made first.
    const makeRoom = `${INDEX.repeat(lines.length)}\x1b[${lines.length}A`;
    this.#write(`${makeRoom}${SAVE_CURSOR}${NO_WRAP}${body}${WRAP}${ERASE_BELOW}${RESTORE_CURSOR}`);
  }

  /** Erases after the window has become `columns` wide. */
  eraseRewrapped(columns: number): void {
    const lines = this.#cursorDrifts ? sanitise(this.#drawn ?? "", false).split("\n") : [];
    const added = lines.reduce((sum, { length }) => sum + Math.max(0, Math.ceil(length / columns) - 1), 0);
    if (added > 0) this.#write(`\x1b[${added}A`);
    this.erase();
  }

  erase(): void {
    if (this.#drawn !== undefined) this.#write(ERASE_BELOW);
    this.#drawn = undefined;
  }
}
