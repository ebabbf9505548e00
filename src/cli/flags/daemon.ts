import { Channel } from "../../base/channel.ts";
import type { Context } from "../../base/context.ts";
import { Option } from "../option.ts";

/** The flags of `nix daemon` and `nix-daemon`, and what they do. */
export class DaemonFlags {
  stdio = Option.Boolean("--stdio", {
    description: "Serve one caller on standard input and output, instead of the socket.",
  });
  trust = Option.Last<boolean | "default">({
    "--force-trusted": { value: true, feature: "daemon-trust-override", description: "Trust every caller." },
    "--force-untrusted": { value: false, feature: "daemon-trust-override", description: "Trust no caller." },
    "--default-trust": { value: "default", feature: "daemon-trust-override", description: "Go by `trusted-users`." },
  });
  processOps = Option.Boolean("--process-ops", {
    feature: "mounted-ssh-store",
    needs: ["--stdio"],
    description: "With `--stdio`, carry out requests as this user instead of relaying them to another daemon.",
  });

  async serve(context: Context): Promise<void> {
    const forcedTrust = typeof this.trust === "boolean" ? this.trust : undefined;
    if (!this.stdio) return (await import("../../daemon/listener.ts")).listen(context, forcedTrust);
    const { serveOnce } = await import("../../daemon/standard-streams.ts");
    await serveOnce(context, new Channel(process.stdin, process.stdout), { forcedTrust, processOps: this.processOps });
  }
}

export const DAEMON_DETAILS = `
  The daemon builds and changes the store for users who may not write to it. It listens on
  \`/nix/var/nix/daemon-socket/socket\`, or on a socket that systemd passes to it, and serves Firn, Nix and Lix.

  The kernel says who each caller is. \`allowed-users\` may connect. Only \`trusted-users\` may import unsigned paths,
  change the daemon's settings or repair paths. Run as root, it builds as the members of \`build-users-group\`, or else
  under unused user IDs, and never as root.`;
