import { type Bytes, bufferOf, toText } from "../../../base/bytes.ts";
import { shellQuote } from "../../../formats/shell-quote.ts";
import type { Session } from "../../../installables/session.ts";
import { readDerivation } from "../../../store/derivations.ts";
import { storePathOfArgument } from "../../../store/path-argument.ts";
import { ClassicCommand, Command, Option } from "../../command.ts";

export class PrintEnvOperation extends ClassicCommand {
  static override usage = Command.Usage({
    description: "print a derivation's environment as shell commands",
    details:
      "The builder's arguments are joined in `_args`. A variable whose name a shell cannot hold is left out, " +
      "with a warning.",
    examples: [["Load it into the current shell", 'eval "$(nix-store --print-env /nix/store/…-hello-2.12.drv)"']],
  });

  drvPath = Option.Positional({ name: "derivation", complete: "file" });

  async run(session: Session): Promise<void> {
    const store = await session.store();
    const { env, args } = await readDerivation(store, storePathOfArgument(store.storeDir, session.cwd, this.drvPath));
    for (const [name, value] of [...env, ["_args", args.join(" ")] as const]) {
      if (/^[A-Za-z_]\w*$/.test(name)) this.write(bufferOf(`export ${name}; ${name}=${shellQuote(value)}\n` as Bytes));
      else session.events.warn(`leaving out '${toText(name as Bytes)}', which is not a name for a shell variable`);
    }
  }
}
