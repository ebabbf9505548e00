import { type BaseContext, Command as ClipanionCommand, type Usage } from "clipanion";
import { decodeUserFile } from "../base/decode.ts";
import type { ExperimentalFeature } from "../base/settings/features.ts";
import { type ByteStream, collect } from "../base/streams.ts";
import type { Arguments, Cursor } from "../evaluation/cursor.ts";
import type { Session } from "../installables/session.ts";
import type { Script } from "../shell/shebang.ts";
import type { Display } from "../ui/display.ts";
import type { FlagAmendments } from "./arguments/flag.ts";
import { Option } from "./option.ts";

export { Option };

/** What a running command is given. */
export interface Invocation {
  /** Such as "nix store gc" or "nix-store query". */
  readonly name: string;
  readonly script: Script | undefined;
  readonly session: Session;
  readonly display: Display;
  /** Leaves the screen and Ctrl-C to a program that `work` runs. */
  lendTerminal<T>(work: () => Promise<T>): Promise<T>;
  /** Closes the session and the display, and restores the signal handlers. */
  release(): Promise<void>;
}

/** A value whose attributes a command line selects, and the arguments for the functions on the way. */
export interface AttributeRoot {
  readonly source: Cursor;
  readonly args: Arguments;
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

  /** Says which of the flags that it shares with other commands have no effect here. */
  get amendments(): FlagAmendments {
    return {};
  }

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

  protected writeBuildLog(log: Uint8Array): Promise<void> {
    return this.invocation.display.writeBuildLog(log, this.invocation.session.signal);
  }

  protected stdin(): ByteStream {
    return this.invocation.display.input(this.invocation.session.signal);
  }

  /** All of standard input as text, whatever its encoding and line ends. */
  protected async stdinText(): Promise<string> {
    return decodeUserFile(await collect(this.stdin()), "standard input");
  }

  /** The list of `--stdin`. As in a shell, only ASCII spaces part its words. */
  protected async stdinWords(): Promise<string[]> {
    return (await this.stdinText()).match(/[^ \t\n]+/g) ?? [];
  }

  /** Gives up session, screen and signals, so that the process can be replaced. */
  protected release(): Promise<void> {
    return this.invocation.release();
  }
}

/** A classic program (classic/nix-build.ts), or one operation of one (classic/nix-store/query.ts). */
export abstract class ClassicCommand extends Command {
  static override readonly feature: ExperimentalFeature | undefined = undefined;

  /** For the completion of `-A`. */
  attributeRoot?(): Promise<AttributeRoot | undefined>;

  noGcWarning = Option.Boolean("--no-gc-warning", {
    description: "Do not warn about results that no root protects.",
    hidden: true,
  });
}
