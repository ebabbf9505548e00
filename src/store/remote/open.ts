import { resolve } from "node:path";
import type { Context } from "../../base/context.ts";
import { boolean, integer, list, string } from "../../base/settings/definition.ts";
import { percentDecode } from "../../formats/percent-encoding.ts";
import { folderParameters, foldersOf } from "../folders.ts";
import { identityOf } from "../identity.ts";
import { commonParameters } from "../parameters.ts";
import type { Store } from "../store.ts";
import { type ParameterValues, printStoreUrl, readParameters, type StoreUrl } from "../url.ts";
import type { RemoteConfig } from "./config.ts";
import { DaemonStore } from "./daemon-store.ts";
import { type Route, socketRoute } from "./transport.ts";

const connectionParameters = {
  ...commonParameters,
  "max-connections": integer(1, "How many connections may be open at once."),
  "max-connection-age": integer(0, "Seconds after which a connection is closed.", {
    ignored: "closing a connection would release its temporary roots",
  }),
};

const socketParameters = {
  ...connectionParameters,
  ...folderParameters,
  "max-connections": { ...connectionParameters["max-connections"], fallback: 4 },
};

const sshParameters = {
  ...connectionParameters,
  "remote-program": list([], "The server to run; by default `nix-daemon`, or for `ssh://` `nix-store`."),
  "remote-store": string("", "The store for it to serve."),
  "ssh-key": string("", "The file of the private key to log in with."),
  "base64-ssh-public-host-key": string("", "The key that the host must have."),
  compress: boolean(false, "Have ssh compress the connection."),
};

/** Opens a `unix:`, `ssh:`, `ssh-ng:` or `mounted-ssh-ng:` store. It connects when it is first used. */
export async function openRemoteStore(context: Context, url: StoreUrl): Promise<Store> {
  const { events, directories, cwd, settings } = context;
  if (url.scheme === "unix") {
    const parameters = readParameters(events, url, socketParameters);
    const route = socketRoute(url.location ? resolve(cwd, percentDecode(url.location)) : directories.daemonSocket);
    const config = configure(context, url, parameters, route);
    return new DaemonStore(context, config, foldersOf(context, config.storeDir, parameters));
  }

  const mounted = url.scheme === "mounted-ssh-ng";
  if (mounted) settings.requireFeature("mounted-ssh-store");
  const parameters = readParameters(events, url, { ...sshParameters, ...(mounted && folderParameters) });
  const [program, ...flags] = url.scheme === "ssh" ? ["nix-store", "--serve", "--write"] : ["nix-daemon", "--stdio"];
  const { "remote-program": chosen, "remote-store": remoteStore } = parameters;
  const { SshRoute } = await import("./ssh.ts");
  const route = new SshRoute(context, {
    authority: percentDecode(url.location).replace(/\/$/, ""),
    command: [
      ...(chosen.length > 0 ? chosen : [program!]),
      ...flags,
      ...(remoteStore ? ["--store", remoteStore] : []),
      ...(mounted ? ["--process-ops"] : []),
    ],
    keyFile: parameters["ssh-key"],
    hostKey: parameters["base64-ssh-public-host-key"],
    compress: parameters.compress,
    share: parameters["max-connections"] > 1,
  });
  const config = configure(context, url, parameters, route);
  if (url.scheme === "ssh") return new (await import("./serve-store.ts")).ServeStore(context, config);
  return new DaemonStore(context, config, mounted ? foldersOf(context, config.storeDir, url.parameters) : undefined);
}

function configure(
  context: Context,
  url: StoreUrl,
  parameters: ParameterValues<typeof connectionParameters>,
  route: Route,
): RemoteConfig {
  return {
    ...identityOf(context, printStoreUrl({ ...url, parameters: {} }), parameters),
    maxConnections: parameters["max-connections"],
    nearby: url.scheme === "unix",
    route,
  };
}
