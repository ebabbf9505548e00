import { type Bytes, toBytes } from "../../base/bytes.ts";
import { Attrs } from "../../language/attrs.ts";
import { asNixError, type NixError } from "../../language/errors.ts";
import type { Evaluator } from "../../language/evaluator.ts";
import type { Form } from "../../language/syntax/parser.ts";
import type { Value } from "../../language/values.ts";

/** The variables of `nix repl`, or of the debugger. */
export class Prompt {
  /** Under the debugger, the index of the step whose variables are in scope. */
  step = 0;
  #defined = Attrs.EMPTY;
  /** What is defined at a stop hides that place's own variables, and ends with the stop. */
  #sinceStop = Attrs.EMPTY;
  #stopped = false;

  constructor(private readonly ev: Evaluator) {}

  get variables(): Attrs {
    return this.#defined.update(this.ev.debugger?.scope(this.step) ?? Attrs.EMPTY).update(this.#sinceStop);
  }

  define(attrs: Attrs): void {
    if (this.#stopped) this.#sinceStop = this.#sinceStop.update(attrs);
    else this.#defined = this.#defined.update(attrs);
  }

  /** Runs the dialogue at one of the debugger's stops. */
  atStop<T>(dialogue: () => T): T {
    this.#stopped = true;
    try {
      return dialogue();
    } finally {
      this.#stopped = false;
      this.#sinceStop = Attrs.EMPTY;
      this.step = 0;
    }
  }

  evaluate(text: string, baseDir: string, form: Form): Value {
    return this.ev.run(this.ev.parse(toBytes(text), toBytes(baseDir), "string", this.variables, form));
  }

  /** Text that is neither is taken for whichever it goes on being for longer, so that its error makes sense. */
  classify(text: string): Form | "incomplete" {
    const bytes = toBytes(text);
    const [asExpression, asBindings] = (["expression", "bindings"] as const).map((form) => this.#problem(bytes, form));
    if (!asExpression || !asBindings) return asExpression ? "bindings" : "expression";
    const bindings = asBindings.offset > asExpression.offset;
    if ((bindings ? asBindings : asExpression).error.report.message.includes("unexpected end of file"))
      return "incomplete";
    return bindings ? "bindings" : "expression";
  }

  #problem(text: Bytes, form: Form): { error: NixError; offset: number } | undefined {
    try {
      this.ev.parse(text, "/" as Bytes, "string", Attrs.EMPTY, form);
      return undefined;
    } catch (thrown) {
      const error = asNixError(thrown);
      if (!error) throw thrown;
      if (error.report.kind !== "syntax") return undefined;
      return { error, offset: error.position - (this.ev.sources.at(error.position)?.start ?? 0) };
    }
  }
}
