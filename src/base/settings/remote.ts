import { boolean, list, string } from "./definition.ts";

export const remoteSettings = {
  builders: string("", "The machines that builds may be sent to. By default those in the system's `machines` file."),
  "builders-use-substitutes": boolean(false, "Let a remote builder download inputs itself."),
  "allowed-users": list(["*"], "The users and `@groups` that may use the daemon."),
  "trusted-users": list(["root"], "The users and `@groups` that the daemon trusts as it does root."),
  "trusted-substituters": list([], "Further stores that untrusted users may download from.", {
    aliases: ["trusted-binary-caches"],
  }),
};
