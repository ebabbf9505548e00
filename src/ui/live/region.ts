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
  #drawn: string | undefined;

  constructor(write: (text: string) => void) {
    this.#write = write;
  }

  draw(lines: readonly string[]): void {
    const body = lines.map((line) => `\r\n${ERASE_REST_OF_LINE}${line}`).join("");
    if (body === this.#drawn) return;
    this.#drawn = body;
    // Scrolling would move the saved position, so room is made first.
    const makeRoom = `${INDEX.repeat(lines.length)}\x1b[${lines.length}A`;
    this.#write(`${makeRoom}${SAVE_CURSOR}${NO_WRAP}${body}${WRAP}${ERASE_BELOW}${RESTORE_CURSOR}`);
  }

  erase(): void {
    if (this.#drawn !== undefined) this.#write(ERASE_BELOW);
    this.#drawn = undefined;
  }
}
