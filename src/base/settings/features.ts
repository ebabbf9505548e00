export const EXPERIMENTAL_FEATURES = [
  "auto-allocate-uids",
  "blake3-hashes",
  "ca-derivations",
  "cgroups",
  "configurable-impure-env",
  "daemon-trust-override",
  "dynamic-derivations",
  "external-builders",
  "fetch-closure",
  "fetch-tree",
  "flakes",
  "git-hashing",
  "impure-derivations",
  "local-overlay-store",
  "mounted-ssh-store",
  "nix-command",
  "parse-toml-timestamps",
  "pipe-operators",
  "read-only-local-store",
  "recursive-nix",
  "verified-fetches",
] as const;

export type ExperimentalFeature = (typeof EXPERIMENTAL_FEATURES)[number];

const FEATURES_OF_SETTINGS: Partial<Record<string, ExperimentalFeature>> = {
  "accept-flake-config": "flakes",
  "allow-dirty-locks": "flakes",
  "auto-allocate-uids": "auto-allocate-uids",
  "commit-lock-file-summary": "flakes",
  "flake-registry": "flakes",
  "impure-env": "configurable-impure-env",
  "use-registries": "flakes",
};

export function isFeature(name: string): name is ExperimentalFeature {
  return EXPERIMENTAL_FEATURES.some((feature) => feature === name);
}

/** The feature without which a setting does not exist. */
export function featureOfSetting(name: string): ExperimentalFeature | undefined {
  return FEATURES_OF_SETTINGS[name];
}
