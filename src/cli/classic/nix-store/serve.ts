import { encodeText } from "../../../base/bytes.ts";
import { Channel } from "../../../base/channel.ts";
import { serveServeProtocol } from "../../../daemon/serve-server.ts";
import type { Session } from "../../../installables/session.ts";
import { writeFully } from "../../../ui/terminal.ts";
import { ClassicCommand, Option } from "../../command.ts";

export class ServeOperation extends ClassicCommand {
  static override usage = ClassicCommand.Usage({
    description: "serve the store on standard input and output",
    details: `
      This is the other end of an \`ssh://\` store and of \`nix-copy-closure\`. Without \`--write\` the caller can only
      read, so it suits a forced command in \`authorized_keys\`. With it, the caller can add any path, signed or not.`,
    examples: [
      [
        "Let a key do nothing but read the store, in authorized_keys",
        'command="nix-store --serve" ssh-ed25519 AAAA...',
      ],
    ],
  });

  writable = Option.Boolean("--write", { description: "Let the caller add paths and build." });

  async run(session: Session): Promise<void> {
    const channel = new Channel(process.stdin, process.stdout);
    const say = (line: string): void => writeFully(2, encodeText(`${line}\n`));
    await serveServeProtocol(session, channel, { writable: this.writable, say });
  }
}
