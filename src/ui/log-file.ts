import { closeSync, openSync, statSync } from "node:fs";
import { messageOf } from "../base/errors.ts";
import { writeFully } from "./terminal.ts";

export interface LogFile {
  write(line: string): void;
  close(): Promise<void>;
}

/** Appends to a file, or connects to a socket. A log that fails costs one warning, and never the command. */
export function openLogFile(path: string, warn: (text: string) => void): LogFile {
  let broken = false;
  const giveUp = (error: unknown): void => {
    if (broken) return;
    broken = true;
    warn(`cannot write the JSON log to '${path}': ${messageOf(error)}`);
  };
  let file: LogFile | undefined;
  const attempt = (action: () => void): void => {
    try {
      if (!broken) action();
    } catch (error) {
      giveUp(error);
    }
  };
  attempt(() => {
    file = statSync(path, { throwIfNoEntry: false })?.isSocket() ? connectTo(path, giveUp) : appendTo(path);
  });
  return { write: (line) => attempt(() => file?.write(`${line}\n`)), close: async () => file?.close() };
}

function appendTo(path: string): LogFile {
  const descriptor = openSync(path, "a", 0o644);
  return { write: (text) => writeFully(descriptor, text), close: async () => closeSync(descriptor) };
}

function connectTo(path: string, onError: (error: unknown) => void): LogFile {
  const socket = process.getBuiltinModule("node:net").connect(path).on("error", onError);
  const closed = new Promise<void>((resolve) => socket.on("close", resolve));
  return {
    write: (text) => socket.write(text),
    close: () => {
      socket.setTimeout(2000, () => socket.destroy()).end(() => socket.destroy());
      return closed;
    },
  };
}
