import { FirnError } from "../../base/errors.ts";
import { protocolError, type WireReader } from "../../formats/wire/reader.ts";
import { WireWriter } from "../../formats/wire/writer.ts";

export interface Versions {
  readonly clientMagic: number;
  readonly serverMagic: number;
  readonly major: number;
  readonly newest: number;
  readonly oldest: number;
}

/** How both protocols start: each side sends its magic number and version, and they go on in the lower one. */
export async function negotiate(
  side: "client" | "server",
  versions: Versions,
  reader: WireReader,
  send: (data: Uint8Array) => void,
): Promise<void> {
  const { clientMagic, serverMagic, major, newest, oldest } = versions;
  const introduce = (magic: number): void =>
    send(
      new WireWriter(reader.dialect)
        .number(magic)
        .number((major << 8) | newest)
        .finish(),
    );

  if (side === "client") introduce(clientMagic);
  if ((await reader.number()) !== (side === "client" ? serverMagic : clientMagic)) {
    const suspect = side === "client" ? "; does a login script there print something?" : "";
    throw protocolError(`protocol mismatch${suspect}`);
  }
  if (side === "server") introduce(serverMagic);

  const theirs = await reader.number();
  const [theirMajor, theirMinor] = [Math.floor(theirs / 256), theirs % 256];
  if (theirMajor !== major || theirMinor < oldest) {
    const message = `protocol version ${theirMajor}.${theirMinor} is not supported; Firn needs ${major}.${oldest} or later`;
    throw new FirnError(message, { kind: "unsupported" });
  }
  reader.dialect.version = Math.min(theirMinor, newest);
}
