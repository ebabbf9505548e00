import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { scratch, writeFiles } from "../support/scratch.ts";
import { contentsOf, testSession } from "../support/sources.ts";

const hg = (cwd: string, ...args: string[]) => spawnSync("hg", args, { cwd, encoding: "utf8" }).stdout;

test.runIf(hg("/", "--version"))(
  "a Mercurial repository gives its changeset, or if unclean its tracked files",
  async () => {
    const folder = scratch({ "d/a": "1" });
    hg(folder, "init");
    hg(folder, "commit", "--addremove", "--user=test", "--message=first");
    const input = { type: "hg", url: `file://${folder}` };
    const session = testSession();
    const clean = await session.fetcher.fetch(input);
    expect(contentsOf(clean)).toEqual({ "d/a": "1" });
    expect(clean.attributes).toMatchObject({
      rev: hg(folder, "log", "--template={node}"),
      ref: "default",
      revCount: 0,
    });

    writeFiles(folder, { "d/a": "22", "d/untracked": "" });
    const later = session.again();
    const unclean = await later.fetcher.fetch(input);
    expect([contentsOf(unclean), unclean.attributes.rev]).toEqual([{ "d/a": "22" }, undefined]);
    expect(later.warnings()).toEqual([`Mercurial tree '${folder}' is unclean`]);
  },
);
