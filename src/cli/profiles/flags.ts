import { resolve } from "node:path";
import type { Context } from "../../base/context.ts";
import { FirnError, usageError } from "../../base/errors.ts";
import { baseNameOf, tryParseStorePath } from "../../formats/store-path.ts";
import type { Session } from "../../installables/session.ts";
import type { Selection } from "../../profile/elements.ts";
import { defaultProfile } from "../../profile/locations.ts";
import { describeElement, type Element, sortedElements } from "../../profile/manifest.ts";
import { wholeMatcher } from "../../profile/pattern.ts";
import { Option } from "../option.ts";

export class ProfileFlag {
  given = Option.String("--profile", {
    description: "Use this profile instead of your default one.",
    label: "path",
    complete: "file",
  });

  path(context: Context): string {
    return this.given === undefined ? defaultProfile(context) : resolve(context.cwd, this.given);
  }
}

export function parsePriority(text: string): number {
  if (!/^-?\d{1,9}$/.test(text)) throw usageError(`'--priority' requires an integer argument, but got '${text}'`);
  return Number(text);
}

interface Matcher {
  readonly title: string;
  matches(name: string, element: Element): boolean;
}

/** The arguments that pick packages in a profile. */
export class SelectionFlags {
  all = Option.Boolean("--all", { description: "Every package in the profile." });
  patterns = Option.Array("--regex", {
    description: "The packages whose name or installable this regular expression matches whole, in either case.",
    label: "pattern",
  });
  names = Option.Rest({ name: "packages" });

  async selection(session: Session): Promise<Selection> {
    const { storeDir } = await session.store();
    const matchers = [...this.patterns.map(patternMatcher), ...this.names.map((name) => nameMatcher(storeDir, name))];
    if (this.all && matchers.length > 0)
      throw usageError("--all cannot be used with package names or regular expressions.");
    if (!this.all && matchers.length === 0)
      throw usageError("No packages specified.", { hint: "Give names from 'nix profile list', or '--all'." });
    return (manifest) => {
      const elements = sortedElements(manifest);
      if (elements.length === 0) session.events.warn("There are no packages in the profile.");
      for (const { title, matches } of elements.length > 0 ? matchers : []) {
        if (!elements.some((entry) => matches(...entry)))
          session.events.warn(`${title} does not match any packages in the profile.`);
      }
      return elements
        .filter((entry) => this.all || matchers.some(({ matches }) => matches(...entry)))
        .map(([name]) => name);
    };
  }
}

function patternMatcher(pattern: string): Matcher {
  const matches = wholeMatcher(pattern.toLowerCase());
  return {
    title: `Regex '${pattern}'`,
    matches: (name, element) => [name, describeElement(element)].some((text) => matches(text.toLowerCase())),
  };
}

function nameMatcher(storeDir: string, text: string): Matcher {
  if (/^\d+$/.test(text))
    throw new FirnError(`'nix profile' no longer supports indices ('${text}')`, {
      hint: "Use a name from 'nix profile list'.",
    });
  const path = tryParseStorePath(storeDir, text);
  if (path)
    return { title: `Store path '${baseNameOf(path)}'`, matches: (_, { storePaths }) => storePaths.includes(path) };
  return { title: `Package name '${text}'`, matches: (name) => name === text };
}
