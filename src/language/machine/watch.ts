import { toText } from "../../base/bytes.ts";
import { OPERANDS } from "../code/instructions.ts";
import type { Position } from "../errors.ts";
import type { Evaluator } from "../evaluator.ts";
import type { Value } from "../values.ts";
import { evaluate } from "./evaluate.ts";
import type { Env } from "./frames.ts";
import type { Unit } from "./unit.ts";

/** Whether code must be compiled with `Watch` instructions. */
export function isWatching(ev: Evaluator): boolean {
  return ev.debugger !== undefined || ev.settings.get("trace-function-calls");
}

export function watch(unit: Unit, address: number, env: Env): Value {
  const { ev, words } = unit;
  const step = unit.watched![words[address + OPERANDS + 1]!]!;
  const position = unit.positionOf(address);
  const plain = (): Value => evaluate(unit, words[address + OPERANDS]!, env);
  const run =
    step.kind === "call" && ev.settings.get("trace-function-calls") ? () => logCall(ev, position, plain) : plain;
  return ev.debugger ? ev.debugger.run({ ...step, position, env }, run) : run();
}

function logCall(ev: Evaluator, position: Position, call: () => Value): Value {
  const where = toText(ev.describePosition(position));
  ev.host.log("info", `function-trace entered ${where} at ${process.hrtime.bigint()}`);
  try {
    return call();
  } finally {
    ev.host.log("info", `function-trace exited ${where} at ${process.hrtime.bigint()}`);
  }
}
