import { FirnError, usageError } from "../../base/errors.ts";
import { attribute } from "../../evaluation/cursor.ts";
import type { ListedPackage } from "../../evaluation/queries/flake/search.ts";
import { parseAttributePath } from "../../formats/attribute-path.ts";
import { parsePackageName } from "../../formats/version.ts";
import { type FlakeSearch, type Installable, packageSearch } from "../../installables/installable.ts";
import { evaluating, locate, outputsOf } from "../../installables/resolve.ts";
import type { Session } from "../../installables/session.ts";
import { highlight } from "../../ui/highlight.ts";
import { sanitise } from "../../ui/style.ts";
import { Command, Option } from "../command.ts";
import { JsonFlags } from "../flags/json.ts";
import { avoidImportFromDerivation } from "../flakes/flake-command.ts";
import { InstallableCommand } from "../installables-command.ts";

/** POSIX's names for sets of characters, which JavaScript lacks. */
const CLASSES: Partial<Record<string, string>> = {
  alnum: "a-z0-9",
  alpha: "a-z",
  blank: " \\t",
  digit: "0-9",
  lower: "a-z",
  punct: "!-/:-@\\[-`{-~",
  space: "\\s",
  upper: "a-z",
  xdigit: "0-9a-f",
};

export class SearchCommand extends InstallableCommand {
  static override usage = Command.Usage({
    description: "search for packages",
    details: `
      Lists the packages whose attribute path, name or description matches every one of the regular expressions,
      whatever the case. \`^\` matches all. The first search of a flake evaluates it; later ones use the cache.
      Matches are coloured, also in a pipe, unless \`NO_COLOR\` is set.
    `,
    examples: [
      ["Find a package in Nixpkgs", "nix search nixpkgs blender"],
      ["Find front ends to Git that are not for Emacs", "nix search nixpkgs git 'frontend|gui' --exclude emacs"],
      ["List all of one set of packages", "nix search nixpkgs#python3Packages ^"],
    ],
  });

  patterns = Option.Rest({ name: "regex" });
  excluded = Option.Array("-e,--exclude", { description: "Leave out the packages that match this.", label: "regex" });
  json = Option.Group(JsonFlags);

  protected override flakeSearch(system: string): FlakeSearch {
    return { ...packageSearch(system), defaults: [`packages.${system}`, `legacyPackages.${system}`] };
  }

  async run(session: Session, installable: Installable): Promise<void> {
    if (this.patterns.length === 0) {
      throw usageError("Must provide at least one regex! To match all packages, use 'nix search <installable> ^'.", {
        hint: "The flake comes first, as in: nix search nixpkgs hello",
      });
    }
    const [wanted, unwanted] = [this.patterns.map(compile), this.excluded.map(compile)];
    avoidImportFromDerivation(session);
    session.options.readOnly = !session.settings.get("allow-import-from-derivation");
    const found = (await evaluating(session, installable, () => packagesOf(session, installable)))
      .map(([path, name, description]) => ({ path, ...parsePackageName(name), description }))
      .filter(({ path, name, description }) => {
        const matches = (regex: RegExp): boolean => [path, name, description].some((text) => text.search(regex) >= 0);
        return wanted.every(matches) && !unwanted.some(matches);
      });

    if (this.json.enabled) {
      const entries = found.map(({ path, name, version, description }) => [
        path,
        { pname: name, version, description },
      ]);
      this.print(this.json.format(Object.fromEntries(entries)));
      return;
    }
    if (found.length === 0) throw new FirnError("no results for the given search term(s)!");
    const mark = (text: string, weight: "bold" | "normal"): string =>
      session.env.NO_COLOR ? sanitise(text, false) : highlight(sanitise(text, false), wanted, weight);
    const items = found.map(({ path, version, description }) => {
      const title = `* ${mark(path, "bold")}${version && ` (${sanitise(version, false)})`}`;
      return description ? `${title}\n  ${mark(description, "normal")}` : title;
    });
    this.print(items.join("\n\n"));
  }
}

/** A flake is searched under every one of the candidates that it has, not only the first. */
async function packagesOf(session: Session, installable: Installable): Promise<ListedPackage[]> {
  const { evaluator } = session;
  const { cursor, attributePath, flake } = await locate(session, installable);
  if (installable.kind !== "flake" || !flake)
    return evaluator.ask(cursor, "listPackages", attributePath ? parseAttributePath(attributePath) : []);
  const lists: ListedPackage[][] = [];
  for (const path of installable.candidates.map(parseAttributePath)) {
    const { found } = await evaluator.ask(outputsOf(flake), "findAttribute", [path]);
    if (found) lists.push(await evaluator.ask(attribute(outputsOf(flake), ...path), "listPackages", path));
  }
  return lists.flat();
}

function compile(pattern: string): RegExp {
  try {
    return new RegExp(
      pattern.replace(/\[:(\w+):\]/g, (whole, name) => CLASSES[name] ?? whole),
      "gi",
    );
  } catch {
    throw usageError(`'${pattern}' is not a valid regular expression`, {
      hint: "To match one of .+*?()[]{}|^$ itself, put \\ before it.",
    });
  }
}
