import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { findPrograms } from "../../src/base/find-programs.ts";
import { scratch } from "../support/scratch.ts";

test("a folder, or a file that cannot be run, is no program", () => {
  const root = scratch({ "a/git/file": "", "b/git": "", "c/git": "" });
  chmodSync(`${root}/c/git`, 0o755);
  expect(findPrograms({ PATH: `${root}/a:${root}/b::${root}/c:${root}/d` }, "git")).toEqual([`${root}/c/git`]);
});
