import { posix } from "node:path";
import { type Bytes, toBytes } from "../../base/bytes.ts";
import { memoize, once } from "../../base/concurrency.ts";
import { printInput } from "../../fetch/input.ts";
import { Attrs } from "../../language/attrs.ts";
import { expectAttribute, expectAttrs } from "../../language/expect.ts";
import { ContextString } from "../../language/strings.ts";
import { keyOf } from "../../language/symbols.ts";
import { force, type Lazy, lazily, type Value } from "../../language/values.ts";
import type { Scope } from "../thread/scope.ts";
import type { FlakeGraph } from "./flake-graph.ts";
import { InputSource } from "./input-source.ts";

interface Called {
  /** What its `outputs` function returns. */
  readonly outputs: Lazy;
  /** What it is as an input, and as its own `self`. */
  readonly self: Lazy;
}

/** The result of `getFlake`. */
export function callFlake(scope: Scope, graph: FlakeGraph): Value {
  return force(rootOf(scope, graph).self);
}

/** Leaves `self` alone, whose very attribute names depend on the state of a repository. */
export function flakeOutputs(scope: Scope, graph: FlakeGraph): Value {
  return force(rootOf(scope, graph).outputs);
}

function rootOf(scope: Scope, graph: FlakeGraph): Called {
  const nodeAt: (key: string) => Called = memoize((key) => {
    const { input, dir, isFlake, hideRevision, inputs: targets } = graph[key]!;
    const source = once(() => {
      if (key !== "root" && input.__final) scope.checkUri(printInput(input));
      return new InputSource(scope, input);
    });
    const inputs = once(() =>
      Attrs.from(Object.entries(targets).map(([name, target]) => [toBytes(name), nodeAt(target).self])),
    );
    const outPath = lazily(() => {
      const { text, context } = source().outPath();
      return new ContextString((dir ? `${text}/${toBytes(dir)}` : text) as Bytes, context);
    });
    const outputs = lazily(() => {
      const flake = scope.evaluator.importFile(posix.join(source().root(), toBytes(dir), "flake.nix") as Bytes);
      const produce = expectAttribute(expectAttrs(flake), keyOf("outputs"));
      return scope.evaluator.call(produce, inputs().update(Attrs.of({ self })));
    });
    const self: Lazy = lazily(() => {
      const sourceInfo = source().info({ hideRevision });
      const described = sourceInfo.update(Attrs.of({ sourceInfo, outPath }));
      if (!isFlake) return described;
      const own = expectAttrs(outputs, "while evaluating the outputs of a flake");
      return own.update(described).update(Attrs.of({ inputs: inputs(), outputs, _type: "flake" as Bytes }));
    });
    return { outputs, self };
  });
  return nodeAt("root");
}
