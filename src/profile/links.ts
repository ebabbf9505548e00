import { basename, dirname } from "node:path";
import { replaceLink } from "../store/local/files.ts";

/** Points `link` at `target` in one step. A neighbour is named relatively, so that the two can move together. */
export function switchLink(link: string, target: string): void {
  replaceLink(dirname(target) === dirname(link) ? basename(target) : target, link);
}
