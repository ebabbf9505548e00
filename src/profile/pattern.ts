import { toBytes } from "../base/bytes.ts";
import { usageError } from "../base/errors.ts";
import { PosixRegex } from "../language/regex/posix.ts";

/** Tells whether a POSIX extended regular expression matches the whole of a text. */
export function wholeMatcher(pattern: string): (text: string) => boolean {
  try {
    const regex = new PosixRegex(toBytes(pattern));
    return (text) => regex.match(toBytes(text)) !== null;
  } catch {
    throw usageError(`'${pattern}' is not a valid regular expression`, {
      hint: "To match any characters, write '.*'; to match a '+', write '\\+'.",
    });
  }
}
