import type { Environment } from "../../base/directories.ts";
import { usageError } from "../../base/errors.ts";
import { Option } from "../option.ts";

interface Edit {
  readonly name: string;
  /** Undefined to unset it. */
  readonly value?: string;
}

/** The flags that decide which variables a program that Firn runs inherits. */
export class EnvironmentFlags {
  ignore = Option.Boolean("-i,--ignore-env,--ignore-environment", {
    description: "Start from an empty environment, but for the variables of `--keep-env-var`.",
  });
  kept = Option.Array("-k,--keep-env-var,--keep", {
    description: "With `--ignore-env`, keep this variable.",
    label: "name",
  });
  edits = Option.Sequence<Edit>({
    "-s,--set-env-var": {
      description: "Set a variable.",
      labels: ["name", "value"],
      read: (name, value) => ({ name, value }),
    },
    "-u,--unset-env-var,--unset": { description: "Unset a variable.", labels: ["name"], read: (name) => ({ name }) },
  });

  apply(inherited: Environment): Environment {
    const edited = new Map<string, string | undefined>();
    for (const { name, value } of this.edits) {
      if (name === "" || name.includes("=")) throw usageError(`'${name}' is not a name for an environment variable`);
      if (edited.has(name)) refuseClash(name, edited.get(name) !== undefined, value !== undefined);
      if (this.ignore && value === undefined) throw usageError("--unset-env-var does not make sense with --ignore-env");
      edited.set(name, value);
    }
    if (!this.ignore && this.kept.length > 0)
      throw usageError("--keep-env-var does not make sense without --ignore-env");
    const kept = Object.entries(inherited).filter(([name]) => !this.ignore || this.kept.includes(name));
    return Object.fromEntries([...kept, ...edited]);
  }
}

function refuseClash(name: string, wasSet: boolean, isSet: boolean): void {
  const variable = `environment variable '${name}'`;
  if (wasSet && isSet) throw usageError(`Duplicate definition of ${variable} with '--set-env-var' is ambiguous`);
  if (wasSet) throw usageError(`Cannot unset ${variable} that is set with '--set-env-var'`);
  if (isSet) throw usageError(`Cannot set ${variable} that is unset with '--unset-env-var'`);
}
