import { type Bytes, toText } from "../../../base/bytes.ts";
import { Attrs } from "../../../language/attrs.ts";
import { asNixError } from "../../../language/errors.ts";
import { expectText } from "../../../language/expect.ts";
import type { Value } from "../../../language/values.ts";
import type { Scope } from "../../thread/scope.ts";

export type Leaf =
  | "package"
  | "shell"
  | "check"
  | "app"
  | "overlay"
  | "module"
  | "configuration"
  | "template"
  | "bundler"
  /** Sets of derivations, to any depth. */
  | "jobs"
  /** A package set such as Nixpkgs, in which anything may fail. */
  | "package-set";

/** The shape of one of a flake's well-known outputs. */
export interface Output {
  /** The sets on the way to the values: one keyed by system, one keyed by name, or both. */
  readonly levels: readonly ("system" | "name")[];
  readonly leaf: Leaf;
  /** What to use instead, if it is deprecated. */
  readonly successor?: string;
}

export const OUTPUTS: ReadonlyMap<string, Output> = new Map<string, Output>([
  ["apps", { levels: ["system", "name"], leaf: "app" }],
  ["bundlers", { levels: ["system", "name"], leaf: "bundler" }],
  ["checks", { levels: ["system", "name"], leaf: "check" }],
  ["devShells", { levels: ["system", "name"], leaf: "shell" }],
  ["packages", { levels: ["system", "name"], leaf: "package" }],
  ["formatter", { levels: ["system"], leaf: "package" }],
  ["legacyPackages", { levels: ["system"], leaf: "package-set" }],
  ["hydraJobs", { levels: [], leaf: "jobs" }],
  ["nixosConfigurations", { levels: ["name"], leaf: "configuration" }],
  ["nixosModules", { levels: ["name"], leaf: "module" }],
  ["overlays", { levels: ["name"], leaf: "overlay" }],
  ["templates", { levels: ["name"], leaf: "template" }],
  ["defaultApp", { levels: ["system"], leaf: "app", successor: "apps.<system>.default" }],
  ["defaultBundler", { levels: ["system"], leaf: "bundler", successor: "bundlers.<system>.default" }],
  ["defaultPackage", { levels: ["system"], leaf: "package", successor: "packages.<system>.default" }],
  ["devShell", { levels: ["system"], leaf: "shell", successor: "devShells.<system>.default" }],
  ["defaultTemplate", { levels: [], leaf: "template", successor: "templates.default" }],
  ["nixosModule", { levels: [], leaf: "module", successor: "nixosModules.default" }],
  ["overlay", { levels: [], leaf: "overlay", successor: "overlays.default" }],
]);

/** The value at an attribute path, if there is one. */
export function valueAt(scope: Scope, start: Value, ...path: string[]): Value | undefined {
  return path.reduce<Value | undefined>(
    (value, name) => (value instanceof Attrs ? scope.navigator.enter(value, name as Bytes) : undefined),
    start,
  );
}

/** The string at an attribute path, if there is anything. */
export function textAt(scope: Scope, start: Value, ...path: string[]): string | undefined {
  const value = valueAt(scope, start, ...path);
  return value === undefined ? undefined : toText(expectText(value, `while evaluating '${path.join(".")}'`));
}

/** Runs `work`, or if evaluation fails in a way that `accepts` allows, gives undefined. */
export function unlessFailing<T>(work: () => T, accepts: (message: string) => boolean = () => true): T | undefined {
  try {
    return work();
  } catch (error) {
    const report = asNixError(error)?.report;
    if (report && report.kind !== "interrupted" && accepts(report.message)) return undefined;
    throw error;
  }
}
