import { type BaseContext, Command as ClipanionCommand, type Usage } from "clipanion";
import { decodeUserFile } from "../base/decode.ts";
import type { ExperimentalFeature } from "../base/settings/features.ts";
import { type ByteStream, collect } from "../base/streams.ts";
import type { Session } from "../installables/session.ts";
import type { Script } from "../shell/shebang.ts";
import type { Display } from "../ui/display.ts";
import { Option } from "./option.ts";

export { Option };

/** What a running command is given. */
export interface Invocation {
  /** Such as "nix store gc" or "nix-store query". */
  readonly name: string;
  readonly script: Script | undefined;
  readonly session: Session;
  readonly display: Display;
  /** Closes the session and the display, and restores the signal handlers. */
  release(): Promise<void>;
}

export interface CommandClass {
  new (): Command;
  readonly usage: Usage;
  readonly feature: ExperimentalFeature | undefined;
}

/** A subcommand of `nix`. The path of its file below commands/ is its name, and its `Option` fields are its syntax. */
export abstract class Command extends ClipanionCommand<BaseContext> {
  /** The experimental feature that it needs. */
  static readonly feature: ExperimentalFeature | undefined = "nix-command";

  declare invocation: Invocation;

  /** The exit code for a command that ends without an error. */
  protected exitCode = 0;

  abstract run(session: Session): Promise<void>;

  async execute(): Promise<number> {
    await this.run(this.invocation.session);
    return this.exitCode;
  }

  /** Writes a line to standard output. If the reader has left, this ends the command quietly. */
  protected print(line: string): void {
    this.write(`${line}\n`);
  }

  protected write(data: string | Uint8Array): void {
    this.invocation.display.output.write(data);
  }

  /** Writes data of any size, at the pace of the reader. */
  protected writeStream(stream: ByteStream | Iterable<Uint8Array>): Promise<void> {
    return this.invocation.display.output.pipe(stream, this.invocation.session.signal);
  }

  protected stdin(): ByteStream {
    return this.invocation.display.input(this.invocation.session.signal);
  }

  /** All of standard input as text, whatever its encoding and line ends. */
  protected async stdinText(): Promise<string> {
    return decodeUserFile(await collect(this.stdin()), "standard input");
  }

  /** Asks the user. Undefined when there is no terminal to ask on. */
  protected ask(question: string): Promise<string | undefined> {
    return this.invocation.display.ask(question, this.invocation.session.signal);
  }

  /** Gives up session, screen and signals, so that the process can be replaced. */
  protected release(): Promise<void> {
    return this.invocation.release();
  }
}

/** A classic program (classic/nix-build.ts), or one operation of one (classic/nix-store/query.ts). */
export abstract class ClassicCommand extends Command {
  static override readonly feature: ExperimentalFeature | undefined = undefined;

  noGcWarning = Option.Boolean("--no-gc-warning", {
    description: "Do not warn about results that no root protects.",
    hidden: true,
  });
}
