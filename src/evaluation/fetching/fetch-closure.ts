import { toText } from "../../base/bytes.ts";
import { parseStorePath, type StorePath } from "../../formats/store-path.ts";
import { coerceToString } from "../../language/coerce.ts";
import { evalError } from "../../language/errors.ts";
import { expectAttrs, expectBool, expectPlainText } from "../../language/expect.ts";
import { storePathString, textOf } from "../../language/strings.ts";
import { force, type Lazy, type Value } from "../../language/values.ts";
import type { Scope } from "../thread/scope.ts";

const ARGUMENTS = ["fromStore", "fromPath", "toPath", "inputAddressed"];

export function fetchClosure(scope: Scope, argument: Lazy): Value {
  const args = expectAttrs(argument, "while evaluating the argument passed to builtins.fetchClosure");
  const stray = args.names().find((name) => !ARGUMENTS.includes(name));
  if (stray !== undefined) throw evalError(`attribute '${stray}' isn't supported in call to 'fetchClosure'`);
  const missing = ["fromPath", "fromStore"].find((name) => !args.has(name));
  if (missing) throw evalError(`attribute '${missing}' is missing in call to 'fetchClosure'`);

  const read = <T>(name: string, convert: (lazy: Lazy, doing: string) => T): T | undefined =>
    args.has(name)
      ? convert(args.get(name)!, `while evaluating the attribute '${name}' passed to builtins.fetchClosure`)
      : undefined;
  const storePath = (lazy: Lazy, doing: string): StorePath =>
    parseStorePath(scope.storeDir, textOf(coerceToString(scope.evaluator, lazy, { copy: false, doing })));
  const toPath = read("toPath", (lazy, doing) => (force(lazy) === "" ? "" : storePath(lazy, doing)));
  const inputAddressed = read("inputAddressed", expectBool) === true;
  if (inputAddressed && toPath !== undefined) {
    throw evalError("attribute 'inputAddressed' is set to true, but 'toPath' is also set. Please remove one of them");
  }
  const fromStore = toText(read("fromStore", expectPlainText)!);
  const path = scope.ask("fetchClosure", { fromStore, fromPath: read("fromPath", storePath)!, toPath, inputAddressed });
  scope.allow(path, { closure: true });
  return storePathString(path);
}
