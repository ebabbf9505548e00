import { usageError } from "../../../base/errors.ts";
import type { Details } from "../../../evaluation/queries/packages.ts";
import type { Catalogue } from "../../../profile/classic/offers.ts";
import type { Target } from "../../../profile/classic/operations.ts";
import { queryPackages } from "../../../profile/classic/query.ts";
import { packageJson, packageTable, packageXml } from "../../../ui/package-list.ts";
import type { FlagAmendments } from "../../arguments/flag.ts";
import { Command, Option } from "../../command.ts";
import { EnvOperation } from "../../profiles/env-operation.ts";

export class QueryOperation extends EnvOperation {
  static override usage = Command.Usage({
    description: "list installed or available packages",
    details: `
      Lists the packages that match any of the arguments, or all, by name. An argument is a regular expression for a
      name, with an optional version. Columns come in the order of their flags below.
    `,
    examples: [
      ["List what is installed", "nix-env -q"],
      ["Find a package's attribute path", "nix-env -qaP '.*zip.*'"],
      ["See what could be upgraded", "nix-env -qc"],
    ],
  });

  available = Option.Last({
    "--installed": { value: false, description: "List the profile's packages. This is the default." },
    "-a,--available": { value: true, description: "List the packages of the active expression." },
  });
  under = Option.String("-A,--attr", "", {
    description: "Look only in this attribute of the active expression.",
    label: "attrPath",
    complete: "attribute",
  });
  status = Option.Boolean("-s,--status", {
    description: "Show whether it is installed (`I`), in the store (`P`) and in a cache (`S`).",
  });
  attributePath = Option.Boolean("-P,--attr-path", { description: "Show the attribute path of an available package." });
  noName = Option.Boolean("--no-name", { description: "Leave the name out." });
  comparison = Option.Boolean("-c,--compare-versions", {
    description:
      "Compare with the newest available version, or with `-a` the installed one: `<`, `=`, `>`, or `- ?` for none.",
  });
  system = Option.Boolean("--system", { description: "Show the system that it is built for." });
  drvPath = Option.Boolean("--drv-path", { description: "Show the path of its derivation." });
  outPath = Option.Boolean("--out-path", { description: "Show the paths of its outputs." });
  description = Option.Boolean("--description", { description: "Show its description." });
  meta = Option.Boolean("--meta", { description: "With `--json` or `--xml`, show all its meta attributes." });
  format = Option.Last({
    "--json": { value: "json", description: "Print JSON, by attribute path." },
    "--xml": { value: "xml", description: "Print XML." },
  });
  selectors = Option.Rest({ name: "names" });

  override get amendments(): FlagAmendments {
    return {
      "--meta": { needs: ["--json", "--xml"] },
      "--attr": { needs: ["--available", "--compare-versions"] },
      "--status,--compare-versions": { mootWith: ["--json"] },
      "--no-name": { mootWith: ["--json", "--xml"] },
    };
  }

  protected async operate({ session, profile }: Target, catalogue: Catalogue): Promise<void> {
    const { available = false, selectors, status, prebuiltOnly, format } = this;
    if (this.attributePath && !available) throw usageError("--attr-path(-P) only works with --available");
    session.options.readOnly = true;

    const query = {
      profile,
      available,
      selectors,
      status,
      prebuiltOnly,
      compare: this.comparison,
      attributePath: this.under,
    };
    const rows = await queryPackages(session, catalogue, { ...query, details: this.#details() });
    for (const { name, meta = {} } of rows) {
      for (const key of Object.keys(meta).filter((each) => meta[each] === null))
        session.events.warn(`derivation '${name}' has invalid meta attribute '${key}'`);
    }
    const columns = { ...this, name: !this.noName };
    if (format) this.write((format === "json" ? packageJson : packageXml)(rows, columns));
    else this.write(packageTable(rows, columns, this.invocation.display.style));
  }

  #details(): Details {
    const structured = this.format !== undefined;
    return {
      system: structured || this.system,
      drvPath: this.drvPath,
      outputs: this.outPath ? "paths" : structured ? "names" : undefined,
      meta: structured && this.meta ? "all" : this.description ? ["description"] : undefined,
    };
  }
}
