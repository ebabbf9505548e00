import { resolve } from "node:path";
import { type FlakeRef, parseFlakeRef } from "../../flake/reference.ts";
import { Command, Option } from "../command.ts";

/** A command that changes one entry of one registry. */
export abstract class RegistryEditCommand extends Command {
  static override readonly feature = "flakes" as const;

  registry = Option.String("--registry", {
    description: "The registry file to change, if not the user's.",
    label: "registry",
    complete: "file",
  });

  /** Makes `from` stand for `to`, or for nothing. */
  protected register(from: string, to?: FlakeRef): void {
    const { session } = this.invocation;
    const { registries } = session.fetcher;
    const { input } = parseFlakeRef(session, from);
    const file = this.registry === undefined ? registries.userFile : resolve(session.cwd, this.registry);
    registries.edit(file, input, to && { from: input, to: to.input, dir: to.dir || undefined });
  }

  /** A relative path is taken as on any other command line. An absolute one is kept as it is written. */
  protected target(text: string): FlakeRef {
    const { session } = this.invocation;
    return parseFlakeRef(session, text, { base: /^(path:|git\+file:)?\./.test(text) ? session.cwd : undefined });
  }
}
