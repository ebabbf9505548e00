import { type Bytes, toText } from "../../base/bytes.ts";
import { Attrs } from "../attrs.ts";
import { coerceToString, NOT_COPYING } from "../coerce.ts";
import { forceDeep } from "../deep.ts";
import { asNixError, evalError, isCatchable, NO_POSITION, traced } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import { expectText } from "../expect.ts";
import { printValue } from "../print/value.ts";
import { textOf } from "../strings.ts";
import { force, isString, type Lazy, type Value } from "../values.ts";
import { type BuiltinTable, builtin, GLOBAL } from "./define.ts";

export const controlBuiltins: BuiltinTable = {
  throw: builtin(
    ["message"],
    "Fails with a message. `tryEval` catches this, and `nix-env` skips such a package.",
    (ev, message) => {
      throw evalError(textOf(coerceToString(ev, message)), { cause: "thrown" });
    },
    GLOBAL,
  ),

  abort: builtin(
    ["message"],
    "Fails with a message. Nothing catches this.",
    (ev, message) => {
      throw evalError(`evaluation aborted with the following error message: '${textOf(coerceToString(ev, message))}'`);
    },
    GLOBAL,
  ),

  tryEval: builtin(
    ["value"],
    "`{ success = true; inherit value; }`, or both `false` if evaluating it meets `throw` or a failed `assert`.",
    (ev, value) => {
      try {
        if (ev.debugger) ev.debugger.trying(() => force(value));
        else force(value);
        return Attrs.of({ success: true, value });
      } catch (error) {
        if (!isCatchable(error)) throw error;
        return Attrs.of({ success: false, value: false });
      }
    },
  ),

  addErrorContext: builtin(
    ["message", "value"],
    "The value. If it fails, the trace shows the message.",
    (ev, message, value) => {
      try {
        return force(value);
      } catch (error) {
        if (!asNixError(error)) throw error;
        throw traced(error, textOf(coerceToString(ev, message, NOT_COPYING)), NO_POSITION, true);
      }
    },
  ),

  seq: builtin(["first", "value"], "The value, after evaluating `first` but not its parts.", (_, first, value) => {
    force(first);
    return force(value);
  }),

  deepSeq: builtin(
    ["first", "value"],
    "The value, after evaluating `first` with all its parts.",
    (ev, first, value) => {
      forceDeep(ev, first);
      return force(value);
    },
  ),

  break: builtin(
    ["value"],
    "The value. Under `--debugger`, stops there first.",
    (ev, value) => {
      ev.debugger?.stop();
      return force(value);
    },
    GLOBAL,
  ),

  trace: builtin(["message", "value"], "The value, after logging the message, which can be of any type.", trace),

  traceVerbose: builtin(
    ["message", "value"],
    "Like `trace`, but silent without `--trace-verbose`.",
    (ev, message, value) => (ev.settings.get("trace-verbose") ? trace(ev, message, value) : force(value)),
  ),

  warn: builtin(
    ["message", "value"],
    "The value, after logging a warning. `abort-on-warn` makes it an error.",
    (ev, message, value) => {
      ev.host.log("error", `evaluation warning: ${toText(expectText(message))}`);
      const fromEnvironment = ev.host.getEnv("NIX_ABORT_ON_WARN" as Bytes);
      if (ev.settings.get("abort-on-warn") || ["1", "true", "yes"].includes(fromEnvironment ?? "")) {
        throw evalError("aborting to reveal stack trace of warning, as abort-on-warn is set");
      }
      if (ev.settings.get("debugger-on-warn") || ev.settings.get("debugger-on-trace")) ev.debugger?.stop();
      return force(value);
    },
  ),
};

function trace(ev: Evaluator, lazyMessage: Lazy, value: Lazy): Value {
  const message = force(lazyMessage);
  ev.host.log("error", `trace: ${toText(isString(message) ? textOf(message) : printValue(ev, lazyMessage))}`);
  if (ev.settings.get("debugger-on-trace")) ev.debugger?.stop();
  return force(value);
}
