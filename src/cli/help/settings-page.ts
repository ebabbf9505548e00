import type { SettingDefinition } from "../../base/settings/definition.ts";
import { featureOfSetting } from "../../base/settings/features.ts";
import { SETTING_TABLES, SETTINGS, type SettingName, Settings } from "../../base/settings/settings.ts";
import { type Block, blocksOf, type Page, type Section } from "./page.ts";

const SOURCES = `
  Firn reads the settings of Nix. Each of these overrides those before it:

  - \`/etc/nix/nix.conf\`, or the one in \`NIX_CONF_DIR\`.
  - \`nix/nix.conf\` in each of \`XDG_CONFIG_DIRS\`, and then \`~/.config/nix/nix.conf\`. \`NIX_USER_CONF_FILES\` lists
    other files to read instead, the most important first.
  - The contents of \`NIX_CONFIG\`, and then those of \`FIRN_CONFIG\`.
  - The command line: \`--option name value\`, \`--name value\`, or \`--name\` and \`--no-name\` for a Boolean.

  After each \`nix.conf\` comes the \`firn.conf\` beside it. Settings that only Firn has belong there or in
  \`FIRN_CONFIG\`, so that C++ Nix never warns about them.

  \`NIX_REMOTE\` is the default of \`store\`, and \`NIX_PATH\` replaces the \`nix-path\` of the files.
  \`nix config show\` prints the outcome.
`;

const SYNTAX = `
  \`\`\`
  # A comment runs to the end of its line.
  max-jobs = auto
  min-free = 2G
  extra-substituters = https://cache.example.org
  include team.conf
  !include secrets.conf
  \`\`\`

  A list is separated by spaces, and \`extra-\` adds to it. A number may end in \`K\`, \`M\`, \`G\` or \`T\`.
  \`include\` reads another file, relative to this one; \`!include\` does so only if it can be read.

  A file may be UTF-8 or UTF-16, with any line ends. An unknown setting gives a warning, and so does one that has no
  effect in Firn, unless it is given its default. \`nix-command\` and \`flakes\` are on until \`experimental-features\`
  is set without them.
`;

/** nix.conf(5). */
export function settingsPage(): Page {
  const all = Object.keys(SETTINGS).sort() as SettingName[];
  const section = (heading: string, names: SettingName[]): Section => ({ heading, blocks: names.map(settingBlock) });
  const tables = Object.entries(SETTING_TABLES).map(([heading, table]) =>
    section(
      heading,
      all.filter((name) => name in table && !SETTINGS[name].ignored),
    ),
  );
  return {
    title: "nix.conf",
    summary: "the settings of Firn and Nix",
    sections: [
      { heading: "Where settings come from", blocks: blocksOf(SOURCES) },
      { heading: "Syntax", blocks: blocksOf(SYNTAX) },
      ...tables,
      section(
        "Accepted without effect",
        all.filter((name) => SETTINGS[name].ignored),
      ),
    ],
  };
}

function settingBlock(name: SettingName): Block {
  const { description, aliases = [], firnOnly, ignored, fallback }: SettingDefinition<unknown> = SETTINGS[name];
  const feature = featureOfSetting(name);
  const value = typeof fallback === "function" ? "" : new Settings().text(name);
  const notes = ignored
    ? [`No effect: ${ignored}.`]
    : [
        value && `Default: \`${value}\`.`,
        firnOnly && "Only in Firn.",
        feature && `Needs the feature \`${feature}\`.`,
        aliases.length > 0 && `Also called ${aliases.map((alias) => `\`${alias}\``).join(" or ")}.`,
      ];
  return { kind: "entry", term: name, text: [description, ...notes].filter(Boolean).join(" ") };
}
