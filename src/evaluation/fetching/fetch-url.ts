import { posix } from "node:path";
import { toBytes, toText } from "../../base/bytes.ts";
import { expandChannel } from "../../fetch/input.ts";
import { nameProblem } from "../../formats/store-path.ts";
import { Attrs } from "../../language/attrs.ts";
import { parseHashOrEmpty } from "../../language/builtins/store.ts";
import { evalError } from "../../language/errors.ts";
import { expectPlainText } from "../../language/expect.ts";
import { storePathString } from "../../language/strings.ts";
import type { Value } from "../../language/values.ts";
import type { Scope } from "../thread/scope.ts";

const ARGUMENTS: Record<string, string> = {
  url: "the url we should fetch",
  sha256: "the sha256 of the content we should fetch",
  name: "the name of the content we should fetch",
};

export function fetchUrl(scope: Scope, argument: Value, caller: "fetchurl" | "fetchTarball"): Value {
  const args = argument instanceof Attrs ? argument : Attrs.of({ url: argument });
  const entries = args.entries().map(([name, lazy]) => {
    if (!Object.hasOwn(ARGUMENTS, name)) throw evalError(`unsupported argument '${name}' to '${caller}'`);
    return [name, toText(expectPlainText(lazy, `while evaluating ${ARGUMENTS[name]}`))];
  });
  const given: Partial<Record<string, string>> = Object.fromEntries(entries);
  if (given.url === undefined) throw evalError("'url' argument required");
  const unpack = caller === "fetchTarball";
  const url = unpack ? expandChannel(given.url) : given.url;
  const hash =
    given.sha256 === undefined ? undefined : parseHashOrEmpty(scope.evaluator, toBytes(given.sha256), "sha256");
  scope.checkUri(url);

  const name = (given.name ?? (unpack ? "source" : "")) || posix.basename(url);
  const problem = nameProblem(name);
  if (problem) {
    const advice = nameAdvice(given.name !== undefined, argument instanceof Attrs);
    // Nix's line has two spaces here, and scripts match on it.
    const gap = argument instanceof Attrs ? " " : "  ";
    const remedy = `Please ${advice} '${caller}',${gap}so that it can create a valid store path.`;
    throw evalError(toBytes(`invalid store path name when fetching URL '${url}': ${problem}. ${remedy}`));
  }
  if (!hash && scope.settings.get("pure-eval")) {
    throw evalError(`in pure evaluation mode, '${caller}' requires a 'sha256' argument`);
  }

  const result = scope.ask("download", { url, name, unpack, hash });
  const path = typeof result === "string" ? result : scope.storePathOf(scope.mount(result));
  scope.allow(path);
  return storePathString(path);
}

function nameAdvice(hasName: boolean, isSet: boolean): string {
  if (hasName) return "change the value for the 'name' attribute passed to";
  return isSet
    ? "add a valid 'name' attribute to the argument for"
    : "pass an attribute set with 'url' and 'name' attributes to";
}
