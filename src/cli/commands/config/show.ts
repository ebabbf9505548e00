import { FirnError } from "../../../base/errors.ts";
import { featureOfSetting } from "../../../base/settings/features.ts";
import { findSetting, SETTINGS, type SettingName, type Settings } from "../../../base/settings/settings.ts";
import { suggest } from "../../../base/suggest.ts";
import type { Session } from "../../../installables/session.ts";
import { Command, Option } from "../../command.ts";
import { JsonFlags } from "../../flags/json.ts";

export class ConfigShowCommand extends Command {
  static override usage = Command.Usage({
    description: "show the settings in force",
    details: "Prints every setting as a line of `nix.conf`, or the value of the one that is named.",
    examples: [
      ["Show every setting", "nix config show"],
      ["Show where downloads come from", "nix config show substituters"],
    ],
  });

  json = Option.Group(JsonFlags);
  name = Option.Optional({ name: "name", complete: "setting" });

  async run({ settings }: Session): Promise<void> {
    const names = (Object.keys(SETTINGS) as SettingName[]).filter((name) => exists(settings, name)).sort();
    if (this.name !== undefined) {
      const name = findSetting(this.name)?.name;
      if (!name || !names.includes(name))
        throw new FirnError(`could not find setting '${this.name}'`, { suggestions: suggest(this.name, names) });
      this.print(this.json.enabled ? this.json.format(describe(settings, name)) : settings.text(name));
    } else if (this.json.enabled) {
      this.print(this.json.format(Object.fromEntries(names.map((name) => [name, describe(settings, name)]))));
    } else {
      for (const name of names) this.print(`${name} = ${settings.text(name)}`);
    }
  }
}

function exists(settings: Settings, name: SettingName): boolean {
  const feature = featureOfSetting(name);
  return !feature || settings.hasFeature(feature);
}

function describe(settings: Settings, name: SettingName): object {
  const { description, aliases = [] } = SETTINGS[name];
  return {
    aliases,
    description,
    defaultValue: settings.defaultOf(name),
    documentDefault: typeof SETTINGS[name].fallback !== "function",
    experimentalFeature: featureOfSetting(name) ?? null,
    value: name === "experimental-features" ? settings.features() : settings.get(name),
  };
}
