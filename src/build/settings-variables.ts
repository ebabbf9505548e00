import { SETTINGS, type SettingName, type Settings } from "../base/settings/settings.ts";

/** The variables that hand the settings in force to a Nix that another program runs. */
export function settingsVariables(settings: Settings): { NIX_CONFIG: string; FIRN_CONFIG: string } {
  const lines = (firnOnly: boolean): string =>
    (Object.keys(settings.overrides()) as SettingName[])
      .filter((name) => (SETTINGS[name].firnOnly ?? false) === firnOnly && !SETTINGS[name].ignored)
      .map((name) => `${name} = ${settings.text(name).replaceAll("\n", "; ")}\n`)
      .join("");
  return { NIX_CONFIG: lines(false), FIRN_CONFIG: lines(true) };
}
