import fc from "fast-check";
import { expect, test } from "vitest";
import { FirnError } from "../../src/base/errors.ts";
import { collect, streamOf } from "../../src/base/streams.ts";
import { encode, list, number, text } from "../../src/formats/wire/codec.ts";
import { pathInfo } from "../../src/formats/wire/common.ts";
import { WireReader } from "../../src/formats/wire/reader.ts";
import { SERVE_OPERATIONS } from "../../src/formats/wire/serve.ts";
import { WORKER_OPERATIONS } from "../../src/formats/wire/worker.ts";
import { logMessage } from "../../src/formats/wire/worker-log.ts";
import { framed } from "../../src/formats/wire/writer.ts";
import { anyContentAddress, anyStorePath, hashOf } from "../support/formats.ts";

const dialect = { storeDir: "/nix/store", version: 38 };
const word = (value: number) => encode(dialect, number, value);

function readerOf(data: Buffer, pieceSize = data.length) {
  const pieces = Array.from({ length: Math.ceil(data.length / pieceSize) }, (_, at) =>
    data.subarray(at * pieceSize, (at + 1) * pieceSize),
  );
  return WireReader.of(dialect, streamOf(...pieces));
}

test("strings are a length, the bytes, and zeros up to eight", () => {
  expect(encode(dialect, list(text), ["é"]).toString("hex")).toBe(
    "0100000000000000" + "0200000000000000" + "c3a9000000000000",
  );
});

test("a path's description reads back, however the input is split", async () => {
  const anyInfo = fc.record({
    path: anyStorePath,
    deriver: anyStorePath,
    narHash: hashOf("sha256"),
    references: fc.uniqueArray(anyStorePath).map((paths) => paths.sort()),
    registrationTime: fc.integer({ min: 1 }),
    narSize: fc.maxSafeNat(),
    ultimate: fc.boolean(),
    signatures: fc.array(fc.string(), { maxLength: 1 }),
    ca: anyContentAddress,
  });
  const roundTrip = async (info, pieceSize) => {
    expect(await pathInfo.read(readerOf(encode(dialect, pathInfo, info), pieceSize))).toEqual(info);
  };
  await fc.assert(fc.asyncProperty(anyInfo, fc.integer({ min: 1, max: 200 }), roundTrip), { seed: 1 });
});

test("frames give back their stream, and what follows can be read even if they were not", async () => {
  const chunks = [Buffer.alloc(70_000, 1), Buffer.alloc(0), Buffer.from("end")];
  const message = Buffer.concat([await collect(framed(streamOf(...chunks))), word(7)]);
  expect((await collect(readerOf(message, 999).frames())).equals(Buffer.concat(chunks))).toBe(true);
  const reader = readerOf(message, 999);
  await reader.frames().skip();
  expect(await reader.number()).toBe(7);
});

test("a length over a limit is refused before any of it arrives", async () => {
  const silent = (first: Buffer) => {
    const pieces = [first];
    return new WireReader(dialect, async () => pieces.shift() ?? new Promise(() => {}));
  };
  await expect(text.read(silent(word(2 ** 40)))).rejects.toThrow("a string of 1099511627776 bytes is over the limit");
  await expect(list(text).read(silent(word(2 ** 40)))).rejects.toThrow("items is over the limit");
  await expect(
    silent(word(2 ** 40))
      .frames()
      .skip(),
  ).rejects.toThrow("a frame of 1099511627776 bytes is over the limit");
});

test("any input gives each message a value or a proper error", async () => {
  const operations = [...Object.values(WORKER_OPERATIONS), ...Object.values(SERVE_OPERATIONS)];
  const codecs = [logMessage, ...operations.flatMap(({ request, reply }) => [request, reply])];
  const strings = fc.oneof(anyStorePath, fc.string(), fc.constantFrom("", "{}", "null", "r:sha256", "0".repeat(64)));
  const field = fc.oneof(
    fc.nat(3).map(word),
    fc.constantFrom(0x6f6c6d67, 0x53545254, 0x63787470).map(word),
    strings.map((value) => encode(dialect, text, value)),
    fc.uint8Array({ maxLength: 9 }),
  );
  const attempt = async (codec, fields) => {
    const error = await codec.read(readerOf(Buffer.concat(fields))).then(
      () => undefined,
      (error) => error,
    );
    return error === undefined || error instanceof FirnError;
  };
  await fc.assert(fc.asyncProperty(fc.constantFrom(...codecs), fc.array(field, { maxLength: 14 }), attempt), {
    seed: 2,
    numRuns: 3000,
  });
});
