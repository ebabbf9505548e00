import { resolve } from "node:path";
import { NOWHERE } from "../evaluation/cursor.ts";
import { isFetchable } from "../evaluation/lookup-path.ts";
import type { Session } from "./session.ts";

/** Whether a file argument is a path, rather than a `<lookup>` or something to download. */
export function isPlainPath(file: string): boolean {
  return !isFetchable(file) && !/^<.+>$/s.test(file);
}

/** The path that a file argument stands for. What is downloaded is then in the store. */
export async function pathOfFileArgument(session: Session, file: string, baseDir: string): Promise<string> {
  return isPlainPath(file) ? resolve(baseDir, file) : session.evaluator.ask(NOWHERE, "findFile", { file, baseDir });
}
