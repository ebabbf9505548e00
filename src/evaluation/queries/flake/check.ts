import { type Bytes, toBytes, toText } from "../../../base/bytes.ts";
import { type ErrorReport, reportOf } from "../../../base/errors.ts";
import type { StorePath } from "../../../formats/store-path.ts";
import type { Attrs } from "../../../language/attrs.ts";
import { isDerivation, realisePath } from "../../../language/coerce.ts";
import { asNixError, evalError, type Position, traced } from "../../../language/errors.ts";
import { expectAttrs } from "../../../language/expect.ts";
import { nameOf } from "../../../language/symbols.ts";
import { Closure, describeType, force, type Lazy, type Value } from "../../../language/values.ts";
import type { Scope } from "../../thread/scope.ts";
import { drvPathOf } from "../derivations.ts";
import { type Leaf, OUTPUTS, type Output, textAt, valueAt } from "./outputs.ts";

export interface CheckOptions {
  readonly allSystems: boolean;
  /** Gather errors, rather than stop at the first. */
  readonly keepGoing: boolean;
}

export interface CheckReport {
  readonly errors: ErrorReport[];
  /** This system's `checks`, which are yet to be built. */
  readonly checks: { readonly attribute: string; readonly drvPath: StorePath }[];
  readonly omittedSystems: string[];
}

/** An attribute to check. Its path is in bytes, as the evaluator's messages are. */
interface Subject {
  readonly path: string;
  readonly value: Lazy;
  readonly position: Position;
}

/** Outputs that other tools define, and that have no schema here. */
const UNCHECKED = /^(lib|herculesCI|(darwin|home|nixops)Configurations|darwinModules|(flake|home)Modules?)$/;

const IMPORTING = "allow-import-from-derivation";

const NOUNS: Record<Leaf, string> = {
  package: "derivation",
  shell: "derivation",
  check: "derivation",
  app: "app definition",
  overlay: "overlay",
  module: "NixOS module",
  configuration: "NixOS configuration",
  template: "template",
  bundler: "bundler",
  jobs: "Hydra jobset",
  "package-set": "package set",
};

export function checkOutputs(scope: Scope, outputs: Value, options: CheckOptions): CheckReport {
  const checker = new Checker(scope, options);
  const all = membersOf("", expectAttrs(outputs, "while evaluating the outputs of a flake"));
  // Hydra builds nothing during evaluation. Its jobs go first, before another output has built what they import.
  const { settings } = scope;
  const allowed = settings.get(IMPORTING);
  settings.set(IMPORTING, allowed && settings.isSet(IMPORTING));
  try {
    for (const output of all) if (output.path === "hydraJobs") checker.output(output);
  } finally {
    settings.set(IMPORTING, allowed);
  }
  for (const output of all) if (output.path !== "hydraJobs") checker.output(output);
  return checker.report;
}

class Checker {
  readonly report: CheckReport = { errors: [], checks: [], omittedSystems: [] };
  readonly #scope: Scope;
  readonly #options: CheckOptions;

  constructor(scope: Scope, options: CheckOptions) {
    this.#scope = scope;
    this.#options = options;
  }

  output(subject: Subject): void {
    const name = subject.path;
    const output = OUTPUTS.get(name);
    this.#log("info", `checking flake output '${name}'...`);
    this.#attempt(subject, `flake output '${name}'`, () => {
      force(subject.value);
      if (output?.successor)
        this.#log("warning", `flake output attribute '${name}' is deprecated; use '${output.successor}' instead`);
      if (output) this.#levels(subject, output, true);
      else if (!UNCHECKED.test(name)) this.#log("warning", `unknown flake output '${name}'`);
    });
  }

  #levels(subject: Subject, { levels: [level, ...levels], leaf }: Output, isNative: boolean): void {
    if (leaf === "package-set" && !level) return;
    if (!level) {
      this.#leaf(subject, leaf, isNative);
      return;
    }
    for (const member of membersOf(subject.path, expectAttrs(subject.value))) {
      const system = level === "system" ? member.path.slice(subject.path.length + 1) : undefined;
      const native = system === undefined ? isNative : system === this.#scope.settings.get("system");
      if (system?.includes("-") === false) {
        this.#attempt(member, `'${member.path}'`, () => fail(`'${system}' is not a valid system type`));
      }
      if (native || this.#options.allSystems) this.#levels(member, { levels, leaf }, native);
      else this.report.omittedSystems.push(toText(system as Bytes));
    }
  }

  #leaf(subject: Subject, leaf: Leaf, isNative: boolean): void {
    const { path } = subject;
    this.#log("info", `checking ${NOUNS[leaf]} '${path}'...`);
    this.#attempt(subject, `the ${NOUNS[leaf]} '${path}'`, () => {
      const value = force(subject.value);
      switch (leaf) {
        case "package":
        case "shell":
        case "check":
          return this.#derivation(path, value, leaf === "check" && isNative);
        case "app":
          return this.#app(path, expectAttrs(value));
        case "template":
          return this.#template(path, expectAttrs(value));
        case "jobs":
          return this.#jobs(path, expectAttrs(value));
        case "overlay":
          return checkOverlay(value);
        case "bundler":
          return value instanceof Closure || fail("bundler must be a function");
        case "configuration": {
          const toplevel = valueAt(this.#scope, value, "config", "system", "build", "toplevel");
          return isDerivation(toplevel ?? null) || fail("attribute 'config.system.build.toplevel' is not a derivation");
        }
        default:
          return undefined;
      }
    });
  }

  #derivation(path: string, value: Value, isToBeBuilt: boolean): void {
    if (!isDerivation(value)) fail(`flake attribute '${path}' is not a derivation`);
    const drvPath = drvPathOf(this.#scope, value);
    this.#log("info", `derivation evaluated to ${drvPath}`);
    if (isToBeBuilt) this.report.checks.push({ attribute: toText(path as Bytes), drvPath });
  }

  #app(path: string, app: Attrs): void {
    checkFields(`app '${path}'`, app, ["type", "program"], ["meta"]);
    for (const name of ["type", "program"]) textAt(this.#scope, app, name);
    if (textAt(this.#scope, app, "meta", "description") !== undefined) return;
    this.#log("warning", `app '${path}' lacks attribute '${app.has("meta") ? "meta.description" : "meta"}'`);
  }

  #template(path: string, template: Attrs): void {
    const { evaluator } = this.#scope;
    checkFields(`template '${path}'`, template, ["path", "description"], ["welcomeText"]);
    textAt(this.#scope, template, "description");
    const folder = realisePath(evaluator, template.get("path")!);
    if (evaluator.host.fileType(folder, "follow")) return;
    fail(`template '${path}' refers to a non-existent path '${toBytes(evaluator.host.displayPath(folder).file)}'`);
  }

  #jobs(path: string, jobs: Attrs): void {
    if (isDerivation(jobs)) fail("jobset should not be a derivation at top-level");
    for (const job of membersOf(path, jobs))
      this.#leaf(job, isDerivation(expectAttrs(job.value)) ? "package" : "jobs", false);
  }

  #attempt({ position }: Subject, what: string, check: () => unknown): void {
    try {
      check();
    } catch (cause) {
      const error = traced(cause, `while checking ${what}`, position, true);
      if (!this.#options.keepGoing || (asNixError(error)?.report.kind ?? "interrupted") === "interrupted") throw error;
      this.report.errors.push(reportOf(this.#scope.evaluator.explain(error)));
    }
  }

  #log(level: "info" | "warning", message: string): void {
    this.#scope.log(level, toText(message as Bytes));
  }
}

function membersOf(parent: string, attrs: Attrs): Subject[] {
  return attrs
    .entries()
    .map(([name, value]) => ({ path: parent ? `${parent}.${name}` : name, value, position: attrs.positionOf(name) }));
}

function checkOverlay(value: Value): void {
  if (!(value instanceof Closure)) fail(`overlay is not a function, but ${describeType(value)} instead`);
  const { parameter, pattern } = value.lambda;
  const isFinal = !pattern && parameter !== undefined && /^(_|_?final)$/.test(nameOf(parameter));
  if (!isFinal) fail("overlay does not take an argument named 'final'");
}

function checkFields(what: string, attrs: Attrs, required: readonly string[], optional: readonly string[]): void {
  const missing = required.find((name) => !attrs.has(name));
  if (missing) fail(`${what} lacks attribute '${missing}'`);
  const stray = attrs.names().find((name) => !required.includes(name) && !optional.includes(name));
  if (stray !== undefined) fail(`${what} has unsupported attribute '${stray}'`);
}

function fail(message: string): never {
  throw evalError(message);
}
