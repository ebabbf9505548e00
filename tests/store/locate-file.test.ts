import { symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { resolveLinks } from "../../src/store/locate-file.ts";
import { scratch } from "../support/scratch.ts";

test("links are followed as the kernel would follow them under another root", () => {
  const root = scratch({ "deep/inner/file": "", "deep/beside": "" });
  const links = { short: "/deep/inner", up: "short/../beside", lost: "/deep/beside/x", loop: "loop" };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, `${root}/${name}`);
  const follow = (path: string) => resolveLinks(path, (each) => root + each);
  expect(follow("/short/file").path).toBe("/deep/inner/file");
  expect([follow("/up").path, follow("/up").stats?.isFile()]).toEqual(["/deep/beside", true]);
  expect(follow("/lost").stats).toBeUndefined();
  expect(() => follow("/loop")).toThrow("too many symbolic links");
});
