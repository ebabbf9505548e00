import { isCatchable, NixError } from "../../language/errors.ts";
import { printLocation } from "../../language/source.ts";
import type { Scope } from "../thread/scope.ts";

/** Lets a walk over many packages go on past those that cannot be evaluated. */
export class Tolerance {
  readonly #faults: NixError[] = [];

  /** Undefined after a fault of the expression. A limit, an interruption or a failed download is still an error. */
  readonly attempt = <T>(evaluate: () => T): T | undefined => {
    try {
      return evaluate();
    } catch (error) {
      // Nixpkgs throws on purpose for the old names of packages and the like, which is worth no word.
      if (isCatchable(error)) return undefined;
      if (!(error instanceof NixError && error.cause === "expression")) throw error;
      this.#faults.push(error);
      return undefined;
    }
  };

  report(scope: Scope): void {
    const [first] = this.#faults;
    if (!first) return;
    const { message, location } = scope.evaluator.explain(first);
    const place = location ? `, at ${printLocation(location)}` : "";
    const subject =
      this.#faults.length === 1
        ? "a package that cannot be evaluated"
        : `${this.#faults.length} packages that cannot be evaluated. The first`;
    scope.log("warning", `leaving out ${subject}: ${message.split("\n")[0]}${place}`);
  }
}
