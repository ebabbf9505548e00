import ora from "ora";
import type { Style } from "../style.ts";

/** Draws the one line of a single wait. */
export class Spinner {
  // Only its frames are used: `Region` puts them on the screen, as it does the tree's.
  readonly #ora = ora({ color: false, isEnabled: false });

  draw(text: string, status: string, columns: number, style: Style): string[] {
    const room = Math.max(1, columns - status.length - 4);
    const letters = [...text];
    const fitted = letters.length > room ? `${letters.slice(0, room - 1).join("")}…` : text;
    return [`${style.cyan(this.#ora.frame().trim())} ${fitted}  ${style.faint(status)}`];
  }
}
