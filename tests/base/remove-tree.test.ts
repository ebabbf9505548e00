import * as fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { removeTree } from "../../src/base/remove-tree.ts";
import { scratch } from "../support/scratch.ts";

test("a read-only tree is removed, but not what its links point to", () => {
  const root = scratch({ "tree/locked/file": "12345", "kept/file": "" });
  fs.symlinkSync("../kept", join(root, "tree/link"));
  fs.chmodSync(join(root, "tree/locked"), 0);
  expect(removeTree(join(root, "tree"))).toBe("12345../kept".length);
  expect(fs.readdirSync(root, { recursive: true })).toEqual(["kept", "kept/file"]);
});

test("a tree deeper than any path can name is removed", () => {
  const root = scratch({ "tree/file": "abc" });
  for (let depth = 0; depth < 50; depth++) {
    fs.mkdirSync(join(root, "outer"));
    fs.renameSync(join(root, "tree"), join(root, "outer", "n".repeat(200)));
    fs.renameSync(join(root, "outer"), join(root, "tree"));
  }
  expect(removeTree(join(root, "tree"))).toBe(3);
  expect(fs.readdirSync(root)).toEqual([]);
});
