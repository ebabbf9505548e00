import { execFileSync } from "node:child_process";
import { existsSync, linkSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { unpackArchive } from "../../src/base/archive/unpack.ts";
import { compress } from "../../src/base/compression/compression.ts";
import { FirnError } from "../../src/base/errors.ts";
import { collect, streamOf } from "../../src/base/streams.ts";
import { testContext } from "../support/context.ts";
import { scratch } from "../support/scratch.ts";
import { COMMIT_TIME, contentsOf, tarOf } from "../support/sources.ts";
import { anyDamage } from "../support/trees.ts";

async function unpack(data: Uint8Array, parent = scratch()) {
  const folder = join(parent, "out");
  const { lastModified } = await unpackArchive(testContext(), streamOf(data), folder);
  return { lastModified, files: contentsOf({ tree: { folder } }) };
}

/** Takes the same entries as `tarOf`, and stores them without compression. */
function zipOf(...entries) {
  const [bodies, records] = [[], []] as Buffer[][];
  const words = (...values: number[]) => Buffer.from(Uint16Array.from(values).buffer);
  const long = (value: number) => [value & 0xffff, value >>> 16];
  for (const {
    name,
    type,
    linkname,
    contents = linkname ?? "",
    mode = 0o644,
    system = 3,
    method = 0,
    packed,
  } of entries) {
    const [title, data] = [Buffer.from(name), Buffer.from(contents)];
    const common = [
      10,
      0,
      method,
      0,
      0x21,
      ...long(crc32(data)),
      ...long((packed ?? data).length),
      ...long(data.length),
      title.length,
      0,
    ];
    const attributes = mode | (type === "symlink" ? 0o120000 : 0o100000);
    records.push(
      words(
        0x4b50,
        0x0201,
        (system << 8) | 10,
        ...common,
        0,
        0,
        0,
        0,
        attributes,
        ...long(Buffer.concat(bodies).length),
      ),
      title,
    );
    bodies.push(words(0x4b50, 0x0403, ...common), title, packed ?? data);
  }
  const [body, index] = [Buffer.concat(bodies), Buffer.concat(records)];
  return Buffer.concat([
    body,
    index,
    words(0x4b50, 0x0605, 0, 0, entries.length, entries.length, ...long(index.length), ...long(body.length), 0),
  ]);
}

const link = (name: string, linkname: string) => ({ name, type: "symlink", linkname });

test.each(["none", "gzip", "xz", "zstd", "bzip2"] as const)(
  "a tar file compressed with %s is unpacked",
  async (method) => {
    const tar = await tarOf({ name: "a", contents: "one" }, { name: "b", contents: "two", mtime: new Date(2e12) });
    const data = await collect(compress(testContext(), method, streamOf(tar)));
    expect(await unpack(data)).toEqual({ lastModified: 2e9, files: { a: "one", b: "two" } });
  },
);

describe.each([
  ["tar", tarOf],
  ["zip", zipOf],
])("in a %s file", (_, archiveOf) => {
  test("links, executables, empty folders and accents survive", async () => {
    const long = `${"é".repeat(90)}/ü`;
    const entries = [
      { name: "./bin/x", contents: "#!", mode: 0o755 },
      link("l", "../.."),
      { name: "e/" },
      { name: long, contents: "1" },
    ];
    expect((await unpack(await archiveOf(...entries))).files).toEqual({
      "bin/x*": "#!",
      l: "-> ../..",
      e: "/",
      [long]: "1",
    });
  });

  test("an entry cannot climb out with ..", async () => {
    const parent = scratch();
    await expect(unpack(await archiveOf({ name: "a/../../escaped", contents: "x" }), parent)).rejects.toThrow(
      /points outside/,
    );
    expect(readdirSync(parent)).toEqual(["out"]);
  });

  test("an absolute name counts from the target", async () => {
    const victim = join(scratch(), "victim");
    expect((await unpack(await archiveOf({ name: victim, contents: "x" }))).files).toEqual({ [victim.slice(1)]: "x" });
    expect(existsSync(victim)).toBe(false);
  });

  test("nothing is written through a link to a folder", async () => {
    const outside = scratch();
    await expect(unpack(await archiveOf(link("l", outside), { name: "l/x", contents: "x" }))).rejects.toThrow(
      /inside a link/,
    );
    expect(readdirSync(outside)).toEqual([]);
  });

  test("a duplicate replaces a link instead of following it", async () => {
    const outside = scratch({ victim: "safe" });
    const entries = [
      link("f", join(outside, "victim")),
      { name: "f", contents: "new" },
      link("d", outside),
      { name: "d/" },
      { name: "d/victim", contents: "new" },
    ];
    expect((await unpack(await archiveOf(...entries))).files).toEqual({ f: "new", "d/victim": "new" });
    expect(readFileSync(join(outside, "victim"), "utf8")).toBe("safe");
  });

  test("a folder that a link has replaced is no way out", async () => {
    const outside = scratch();
    const entries = [{ name: "d/a", contents: "x" }, link("d", outside), { name: "d/b", contents: "x" }];
    await expect(unpack(await archiveOf(...entries))).rejects.toThrow(/inside a link/);
    expect(readdirSync(outside)).toEqual([]);
  });

  test("a cut is an error", async () => {
    const whole = await archiveOf({ name: "a", contents: "x".repeat(2000) });
    await expect(unpack(whole.subarray(0, 1000))).rejects.toThrow(/cannot unpack the archive/);
  });
});

test("a hard link copies an earlier entry, and keeps its contents if that is replaced", async () => {
  const tar = await tarOf(
    { name: "a", contents: "old" },
    { name: "b", type: "link", linkname: "a" },
    { name: "a", contents: "new" },
  );
  expect(await unpack(tar)).toEqual({ lastModified: COMMIT_TIME, files: { a: "new", b: "old" } });
});

test("a hard link cannot reach a file outside, by name or through a link", async () => {
  const outside = scratch({ secret: "x" });
  for (const linkname of [join(outside, "secret"), "../secret", "l/secret"]) {
    await expect(
      unpack(await tarOf(link("l", outside), { name: "h", type: "link", linkname }), scratch({ secret: "x" })),
    ).rejects.toThrow(/no earlier file|points outside/);
  }
});

test("devices and sparse files are refused rather than lost", async () => {
  await expect(unpack(await tarOf({ name: "p", type: "fifo" }))).rejects.toThrow(/unsupported file type \(fifo\)/);
  await expect(unpack(await tarOf({ name: "s", contents: "x", pax: { "GNU.sparse.major": "1" } }))).rejects.toThrow(
    /sparse/,
  );
});

test("a zip entry with wrong bytes is refused", async () => {
  const zip = zipOf({ name: "a", contents: "right" });
  zip.write("wrong", zip.indexOf("right"));
  await expect(unpack(zip)).rejects.toThrow(/checksum/);
});

test("a web page is not taken for an archive", async () => {
  await expect(unpack(Buffer.from("<html>".repeat(200)))).rejects.toMatchObject({
    hint: expect.stringContaining("neither a tar nor a zip"),
  });
});

test("a zip file from Windows has its folders, though backslashes separate them", async () => {
  const zip = zipOf({ name: "d\\a", contents: "1", system: 0 }, { name: "e\\", system: 0 }, { name: "u\\nix" });
  expect((await unpack(zip)).files).toEqual({ "d/a": "1", e: "/", "u\\nix": "" });
});

test.each([
  ["bzip2", 12],
  ["zstd", 93],
  ["xz", 95],
] as const)("a zip entry may be compressed with %s", async (name, method) => {
  const packed = await collect(compress(testContext(), name, streamOf(Buffer.from("text"))));
  expect((await unpack(zipOf({ name: "a", contents: "text", method, packed }))).files).toEqual({ a: "text" });
});

test.each(["gnu", "pax", "ustar"])(
  "what `tar` writes in the %s format is read, in pieces of any size",
  async (format) => {
    const long = `${"d".repeat(90)}/${"f".repeat(90)}`;
    const source = scratch({ [long]: "x".repeat(513), empty: "" });
    const target = format === "ustar" ? "empty" : long;
    symlinkSync(target, join(source, "link"));
    linkSync(join(source, "empty"), join(source, "hard"));
    symlinkSync("empty", Buffer.from(`${source}/\xe9`, "latin1"));
    const tar = execFileSync("tar", ["-c", `--format=${format}`, "--mtime=@77", "-C", source, "."], { stdio: "pipe" });
    const folder = join(scratch(), "out");
    const pieces = Array.from({ length: Math.ceil(tar.length / 77) }, (_, at) => tar.subarray(at * 77, at * 77 + 77));
    expect(await unpackArchive(testContext(), streamOf(...pieces), folder)).toEqual({ lastModified: 77 });
    expect(contentsOf({ tree: { folder } })).toEqual(contentsOf({ tree: { folder: source } }));
    expect(readdirSync(folder, "latin1")).toContain("\xe9");
  },
);

test("what follows the end of a tar file does not count, be it another one", async () => {
  const [first, second] = [await tarOf({ name: "a", contents: "1" }), await tarOf({ name: "b" })];
  for (const rest of [second, Buffer.from("junk".repeat(200))])
    expect((await unpack(Buffer.concat([first, rest]))).files).toEqual({ a: "1" });
});

test("compression is recognised behind a skippable frame, and not by a mere file name", async () => {
  const tar = await tarOf({ name: "BZh9", contents: "1" });
  const zstd = await collect(compress(testContext(), "zstd", streamOf(tar)));
  for (const data of [tar, Buffer.concat([Buffer.from("502a4d180100000000", "hex"), zstd])])
    expect((await unpack(data)).files).toEqual({ BZh9: "1" });
});

test("an extended header over the limit is refused before it is read", async () => {
  const tar = await tarOf({ name: "a", pax: { comment: "x".repeat(9 << 20) } });
  await expect(unpack(tar.subarray(0, 512))).rejects.toThrow(/over the limit of 8388608 bytes/);
});

test.each([
  ["tar", tarOf],
  ["zip", zipOf],
])("a damaged %s file is unpacked or properly refused, and nothing appears beside its target", async (_, archiveOf) => {
  const whole = await archiveOf({ name: `d/${"é".repeat(60)}`, contents: "1" }, link("l", ".."), { name: "e/" });
  const parent = scratch();
  const context = testContext();
  let runs = 0;
  const check = fc.asyncProperty(anyDamage, async (damage) => {
    const unpacking = unpackArchive(context, streamOf(damage(whole)), join(parent, `out${runs++}`));
    await unpacking.catch((error) => expect(error).toBeInstanceOf(FirnError));
  });
  await fc.assert(check, { seed: 8, numRuns: 100 });
  expect(readdirSync(parent)).toHaveLength(runs);
});
