import { type Bytes, toBytes } from "../../base/bytes.ts";
import { NIX_VERSION } from "../../base/package.ts";
import { Attrs } from "../attrs.ts";
import { coerceToString, NOT_COPYING, realise } from "../coerce.ts";
import { evalError } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectList, expectPlainText } from "../expect.ts";
import { contextOf, textOf } from "../strings.ts";
import { type Availability, type BuiltinTable, builtin, constant, observed } from "./define.ts";

const IMPURE: Availability = { when: (ev) => !ev.settings.get("pure-eval") };

export const environmentBuiltins: BuiltinTable = {
  nixVersion: constant("The version of Nix whose results Firn reproduces.", () => NIX_VERSION as Bytes),
  langVersion: constant("The version of the language.", () => 6),
  storeDir: constant("Where the store is, such as `/nix/store`.", (ev) => toBytes(ev.host.storeDir)),
  currentSystem: constant("The platform, such as `x86_64-linux`. Missing in pure evaluation.", currentSystem, IMPURE),
  currentTime: observed(
    "The seconds since 1970, taken once. Missing in pure evaluation.",
    (ev) => ev.host.currentTime(),
    IMPURE,
  ),

  nixPath: observed("Where `<name>` searches, as a list of `{ prefix, path }`.", (ev) =>
    ev.host.lookupPath().map(({ prefix, path }) => Attrs.of({ prefix, path })),
  ),

  getEnv: builtin(
    ["name"],
    "An environment variable. Empty if it is unset, or if evaluation is pure or restricted.",
    (ev, lazy) => {
      const name = expectPlainText(lazy);
      const hidden = ev.settings.get("pure-eval") || ev.settings.get("restrict-eval");
      return (hidden ? undefined : ev.host.getEnv(name)) ?? ("" as Bytes);
    },
  ),

  exec: builtin(
    ["command"],
    "Runs a program, given as a list with its arguments, and evaluates its output as Nix code.",
    (ev, command) => {
      const [program, ...args] = expectList(command).map((lazy) => {
        const word = coerceToString(ev, lazy, NOT_COPYING);
        return realise(ev, textOf(word), contextOf(word));
      });
      if (program === undefined) throw evalError("at least one argument to 'exec' required");
      return ev.evaluate(ev.host.runProgram(program, args), "/" as Bytes);
    },
    { when: (ev) => ev.settings.get("allow-unsafe-native-code-during-evaluation") },
  ),
};

function currentSystem({ settings }: Evaluator): Bytes {
  return toBytes(settings.get("eval-system") || settings.get("system"));
}
