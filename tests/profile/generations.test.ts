import { lutimesSync, readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { toBytes } from "../../src/base/bytes.ts";
import { textPath } from "../../src/formats/content-address.ts";
import {
  addGeneration,
  changeProfile,
  deleteGenerations,
  listGenerations,
  olderThan,
  type Pruning,
  switchGeneration,
} from "../../src/profile/generations.ts";
import { openStore } from "../../src/store/open.ts";
import { testContext } from "../support/context.ts";

/** Generation n holds the text n, and was made 10 * (count - n) + 5 days ago. */
async function profileWith(count: number) {
  const context = testContext();
  const store = await openStore(context);
  onTestFinished(() => store.close());
  const profile = join(context.cwd, "profiles/p");
  const stored = async (value: number) => {
    const text = toBytes(String(value));
    const path = textPath(store.storeDir, "n", text, []);
    await store.addTexts([{ path, text, references: [] }]);
    return path;
  };
  for (let number = 1; number <= count; number++) {
    await addGeneration(context, store, profile, await stored(number));
    const time = new Date(Date.now() - (10 * (count - number) + 5) * 86_400_000);
    lutimesSync(`${profile}-${number}-link`, time, time);
  }
  return { context, store, profile, stored, numbers: () => listGenerations(profile).map(({ number }) => number) };
}

test("each generation is a root, and the same contents twice make only one", async () => {
  const { context, store, profile, stored, numbers } = await profileWith(2);
  await addGeneration(context, store, profile, await stored(2));
  expect([numbers(), readlinkSync(profile)]).toEqual([[1, 2], "p-2-link"]);
  expect((await store.collector!.findRoots()).get(await stored(1))).toContain(`${profile}-1-link`);
});

test("changes at the same time each see the one before", async () => {
  const { context, store, profile, stored } = await profileWith(1);
  const increment = () =>
    changeProfile(context, store, profile, () => stored(Number(readFileSync(profile, "utf8")) + 1));
  await Promise.all([increment(), increment(), increment()]);
  expect(readFileSync(profile, "utf8")).toBe("4");
});

test("rolling back stops at the oldest generation, and a dry run moves nothing", async () => {
  const { context, profile } = await profileWith(2);
  await switchGeneration(context, profile, undefined);
  await switchGeneration(context, profile, 2, true);
  expect(readlinkSync(profile)).toBe("p-1-link");
  await expect(switchGeneration(context, profile, undefined)).rejects.toThrow(
    "no profile version older than the current (1)",
  );
  await expect(switchGeneration(context, profile, 7)).rejects.toThrow("profile version 7 does not exist");
});

test.each<[string, number[], Pruning]>([
  ["old", [4], { kind: "old" }],
  ["+2", [3, 4, 5], { kind: "keep-last", count: 2 }],
  ["1 5 9", [2, 3, 4], { kind: "numbers", numbers: [1, 5, 9] }],
  ["30d", [2, 3, 4, 5], olderThan("30d")],
  ["1d", [4, 5], olderThan("1d")],
])("with the fourth of five generations current, deleting %s leaves %j", async (_, left, pruning) => {
  const { context, profile, numbers } = await profileWith(5);
  await switchGeneration(context, profile, 4);
  await deleteGenerations(context, profile, pruning, true);
  expect(numbers()).toHaveLength(5);
  await deleteGenerations(context, profile, pruning);
  expect(numbers()).toEqual(left);
});

test("the current generation cannot be deleted, and a file is never replaced by a profile", async () => {
  const { context, store, profile, stored, numbers } = await profileWith(2);
  await expect(deleteGenerations(context, profile, { kind: "numbers", numbers: [1, 2] })).rejects.toThrow(
    "cannot delete current",
  );
  expect(numbers()).toEqual([1, 2]);
  writeFileSync(join(context.cwd, "notes"), "mine");
  await expect(addGeneration(context, store, "notes", await stored(1))).rejects.toThrow("is not a symbolic link");
});
