import { homedir } from "node:os";
import { join, resolve } from "node:path";

export type Environment = Readonly<Record<string, string | undefined>>;

/** Where things live, by `NIX_STORE_DIR` and its kin and by the XDG variables. */
export interface Directories {
  readonly home: string;
  readonly temporary: string;
  readonly store: string;
  readonly state: string;
  readonly log: string;
  readonly daemonSocket: string;
  /** `/etc/nix` */
  readonly systemConfig: string;
  /** `~/.config/nix` */
  readonly userConfig: string;
  /** Every folder that may hold the user's configuration, the most important first. */
  readonly userConfigSearch: readonly string[];
  /** `~/.local/share/nix` */
  readonly userData: string;
  /** `~/.local/state/nix` */
  readonly userState: string;
  /** `~/.cache/nix`: caches shared with other Nixes. */
  readonly nixCache: string;
  /** `~/.cache/firn`: caches that only Firn reads. They may be deleted at any time. */
  readonly firnCache: string;
}

export function findDirectories(env: Environment): Directories {
  const home = env.HOME || homedir();
  const state = resolve(env.NIX_STATE_DIR || "/nix/var/nix");
  const xdg = (variable: string, fallback: string, name = "nix"): string =>
    join(env[variable] || join(home, fallback), name);
  const userConfig = env.NIX_CONFIG_HOME || xdg("XDG_CONFIG_HOME", ".config");
  const sharedConfig = (env.XDG_CONFIG_DIRS || "/etc/xdg").split(":").filter(Boolean);
  return {
    home,
    temporary: resolve(env.TMPDIR || "/tmp"),
    store: resolve(env.NIX_STORE_DIR || env.NIX_STORE || "/nix/store"),
    state,
    log: resolve(env.NIX_LOG_DIR || "/nix/var/log/nix"),
    daemonSocket: resolve(env.NIX_DAEMON_SOCKET_PATH || join(state, "daemon-socket/socket")),
    systemConfig: resolve(env.NIX_CONF_DIR || "/etc/nix"),
    userConfig,
    userConfigSearch: [userConfig, ...sharedConfig.map((folder) => join(folder, "nix"))],
    userData: env.NIX_DATA_HOME || xdg("XDG_DATA_HOME", ".local/share"),
    userState: env.NIX_STATE_HOME || xdg("XDG_STATE_HOME", ".local/state"),
    nixCache: env.NIX_CACHE_HOME || xdg("XDG_CACHE_HOME", ".cache"),
    firnCache: env.NIX_CACHE_HOME ? join(env.NIX_CACHE_HOME, "firn") : xdg("XDG_CACHE_HOME", ".cache", "firn"),
  };
}
