import type { ErrorReport, FirnError, Frame } from "../base/errors.ts";
import { Attrs } from "./attrs.ts";
import type { WatchedStep } from "./code/compiler.ts";
import { asNixError, located, type Position } from "./errors.ts";
import type { Evaluator } from "./evaluator.ts";
import { type Env, frameAt } from "./machine/frames.ts";
import type { WithScope } from "./machine/with.ts";
import { force, type Lazy, type Value } from "./values.ts";

/** An expression that is being evaluated. */
export interface Step extends WatchedStep {
  readonly position: Position;
  readonly env: Env;
}

/** The variables that one construct binds. */
export interface Variables {
  readonly kind: "static" | "with";
  readonly attrs: Attrs;
}

/** How evaluation goes on after a stop. */
export type Resumption = "continue" | "step";

const DOING: Partial<Record<Step["kind"], string>> = {
  call: "while calling a function",
  select: "while selecting an attribute",
  assert: "while checking an assertion",
  if: "while evaluating a conditional",
  concatenation: "while evaluating a string",
};

/** Stops evaluation at errors and breakpoints, while what led there can still be looked at. */
export class Debugger {
  /** Outermost first. */
  readonly #stack: Step[] = [];
  readonly #reported = new WeakSet<ErrorReport>();
  #stopped = false;
  #stepping = false;
  #tries = 0;

  /** `interact` is called at each stop, with the error if there is one, and may evaluate more. */
  constructor(
    private readonly ev: Evaluator,
    private readonly interact: (error: FirnError | undefined) => Resumption,
  ) {}

  run(step: Step, evaluate: () => Value): Value {
    if (this.#stopped) return evaluate();
    this.#stack.push(step);
    try {
      if (this.#stepping) this.stop();
      return evaluate();
    } catch (error) {
      this.#stopAt(located(error, step.position));
      throw error;
    } finally {
      this.#stack.pop();
    }
  }

  /** For `tryEval`. */
  trying<T>(work: () => T): T {
    this.#tries++;
    try {
      return work();
    } finally {
      this.#tries--;
    }
  }

  stop(error?: FirnError): void {
    if (this.#stopped) return;
    this.#stopped = true;
    // If this throws, the user has left, and there are no more stops.
    this.#stepping = this.interact(error) === "step";
    this.#stopped = false;
  }

  /** Innermost first. */
  backtrace(): Frame[] {
    return this.#stack.toReversed().map(({ kind, position }) => ({
      message: DOING[kind] ?? "while evaluating an expression",
      location: this.ev.locate(position),
    }));
  }

  /** What the step at an index of the backtrace can see, innermost first. */
  variables(index: number): Variables[] {
    const step = this.#stack.at(-1 - index);
    const all: Variables[] = [];
    for (let scope = step?.scope; step && scope; scope = scope.outer) {
      const { keys, level, firstSlot } = scope;
      const frame = frameAt(step.env, step.level - level);
      if (keys === "with") all.push({ kind: "with", attrs: attrsIfPossible((frame[firstSlot] as WithScope)[0]) });
      else all.push({ kind: "static", attrs: Attrs.unsorted(keys, frame.slice(firstSlot, firstSlot + keys.length)) });
    }
    return all.filter(({ attrs }) => attrs.size > 0);
  }

  /** The same as one set, in which `with` hides neither other variables nor global ones. */
  scope(index: number): Attrs {
    const outermostFirst = this.variables(index).reverse();
    const merged = (wanted: Variables["kind"]): Attrs =>
      outermostFirst.reduce((all, { kind, attrs }) => (kind === wanted ? all.update(attrs) : all), Attrs.EMPTY);
    const fromWith = merged("with");
    const visible = fromWith.keys.flatMap((key, at) => (this.ev.globals.has(key) ? [] : [at]));
    return fromWith.subset(visible).update(merged("static"));
  }

  #stopAt(thrown: unknown): void {
    const error = asNixError(thrown);
    if (!error || this.#reported.has(error.report)) return;
    this.#reported.add(error.report);
    const willBeCaught = this.#tries > 0 && error.cause === "thrown";
    if (!willBeCaught || !this.ev.settings.get("ignore-try")) this.stop(this.ev.explain(error));
  }
}

/** The set of a `with` may be just what is failing. */
function attrsIfPossible(lazy: Lazy): Attrs {
  try {
    const value = force(lazy);
    return value instanceof Attrs ? value : Attrs.EMPTY;
  } catch (error) {
    if (asNixError(error)) return Attrs.EMPTY;
    throw error;
  }
}
