import { connect } from "node:net";
import { Channel } from "../../base/channel.ts";
import { FirnError, isSystemError } from "../../base/errors.ts";
import { atSocketPath } from "../../base/socket-path.ts";

export type Listener = (line: string) => "hold" | undefined;

/** One open connection to a server. */
export interface Transport {
  readonly channel: Channel;
  /** From now on, gives each line of the server's standard error to `listener`, which may hold it for `lastWords`. */
  listen(listener: Listener): void;
  /** Why the server has gone, if it said. */
  lastWords(): Promise<string | undefined>;
  /** Resolves once the server has let go of what it held for us, as far as we can tell. */
  close(): Promise<void>;
}

/** A way to reach a server. */
export interface Route {
  connect(): Promise<Transport>;
  close?(): void;
}

const PROBLEMS: Record<string, string> = {
  ENOENT: "No such file or directory",
  ECONNREFUSED: "Connection refused",
  EACCES: "Permission denied",
};

export function socketRoute(path: string): Route {
  const open = (name: string): Promise<Channel> =>
    new Promise((resolve, reject) => {
      const socket = connect(name, () => resolve(new Channel(socket, socket))).once("error", reject);
    });
  return {
    async connect() {
      try {
        const channel = await atSocketPath(path, open);
        return { channel, listen() {}, lastWords: async () => undefined, close: () => hangUp(channel) };
      } catch (error) {
        if (!isSystemError(error)) throw error;
        throw new FirnError(`cannot connect to socket at '${path}': ${PROBLEMS[error.code ?? ""] ?? error.message}`, {
          kind: "network",
          hint: "Is the Nix daemon running?",
        });
      }
    },
  };
}

const GOODBYE_MS = 2000;

/** Gives the server a moment to release our temporary roots, so that a collection right afterwards finds them gone. */
export async function hangUp(channel: Channel, gone: Promise<unknown> = channel.closed): Promise<void> {
  void channel.end();
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([gone, new Promise((resolve) => (timer = setTimeout(resolve, GOODBYE_MS)))]);
  clearTimeout(timer);
  channel.destroy();
}
