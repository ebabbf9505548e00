import type { Context } from "../../base/context.ts";
import { isCommand, loadCommand, membersOf } from "../catalogue.ts";

export async function helpText(name: string, _context: Context): Promise<string> {
  return `${name}: ${isCommand(name) ? (await loadCommand(name)).usage.description : membersOf(name).join(", ")}\n`;
}
