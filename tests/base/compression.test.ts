import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { decodeBundled } from "../../src/base/compression/bundled.ts";
import { compress, decompress, decompressDetected } from "../../src/base/compression/compression.ts";
import { findProgram, runProgram } from "../../src/base/compression/programs.ts";
import { collect, streamOf } from "../../src/base/streams.ts";

const machine = { env: process.env };
const noise = createHash("shake256", { outputLength: 400_000 }).update("seed").digest();
const LARGE = Buffer.concat([noise, Buffer.alloc(3_000_000), Buffer.from("some words ".repeat(60_000))]);
const SAMPLES = [Buffer.alloc(0), Buffer.from("x"), Buffer.alloc(4000, "ab"), LARGE];

async function* inPieces(data: Buffer) {
  for (let at = 0, size = 1; at < data.length; at += size, size = Math.min(size * 3, 70_000)) {
    yield data.subarray(at, at + size);
  }
}

const packed = (method, data, options = { level: 1 }) => collect(compress(machine, method, inPieces(data), options));

const decoders = [
  ...["xz", "zstd", "bzip2", "gzip", "br"].map((method) => ({
    name: `${method} by the best means`,
    method,
    decode: (data) => decompress(machine, method, data),
  })),
  ...["xz", "zstd", "bzip2"].flatMap((method) => {
    const program = findProgram(process.env, method);
    return [
      { name: `${method} by the bundled decoder`, method, decode: (data) => decodeBundled(method, data) },
      ...(program
        ? [{ name: `${method} by its program`, method, decode: (data) => runProgram(program, "decompress", data) }]
        : []),
    ];
  }),
];

describe.each(decoders)("$name", ({ method, decode }) => {
  test("gives back data of every size", async () => {
    for (const sample of SAMPLES) {
      expect((await collect(decode(inPieces(await packed(method, sample))))).equals(sample)).toBe(true);
    }
  });

  test("refuses data that is cut short or is something else", async () => {
    const whole = await packed(method, noise);
    for (const bad of [whole.subarray(0, whole.length >> 1), Buffer.from("certainly not compressed at all")]) {
      await expect(collect(decode(streamOf(bad)))).rejects.toThrow(`cannot decompress ${method} data`);
    }
  });

  test("passes on the error of its source unchanged", async () => {
    const whole = await packed(method, noise);
    async function* failing() {
      yield whole.subarray(0, 1000);
      throw new Error("the line went dead");
    }
    await expect(collect(decode(failing()))).rejects.toThrow(/^the line went dead$/);
  });
});

test.each(["xz", "zstd", "bzip2", "gzip"])("joined %s streams are recognised and read as one", async (method) => {
  const parts = [await packed(method, Buffer.from("one ")), await packed(method, Buffer.from("two"))];
  expect(String(await collect(decompressDetected(machine, inPieces(Buffer.concat(parts)))))).toBe("one two");
});

test.each(decoders.filter(({ method }) => method === "bzip2"))("$name passes over padding", async ({ decode }) => {
  const padded = Buffer.concat([await packed("bzip2", Buffer.from("text")), Buffer.alloc(5000)]);
  expect(String(await collect(decode(inPieces(padded))))).toBe("text");
});

test("data that is not compressed passes detection unchanged", async () => {
  expect(String(await collect(decompressDetected(machine, inPieces(Buffer.from("plain text")))))).toBe("plain text");
});

test.runIf(findProgram(process.env, "xz"))("xz reads what is compressed in parallel, and by the program", async () => {
  const viaProgram = await collect(runProgram(findProgram(process.env, "xz"), { level: 0 }, inPieces(LARGE)));
  for (const input of [await packed("xz", LARGE, { level: 0, parallel: true }), viaProgram]) {
    expect(execFileSync("xz", ["-d"], { input, maxBuffer: 1 << 24 }).equals(LARGE)).toBe(true);
  }
});

test("a method that the machine lacks is named, with a remedy", () => {
  expect(() => decompress({ env: {} }, "lzip", streamOf())).toThrow("lzip compression is not available");
});
