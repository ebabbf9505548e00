import { expect, test } from "vitest";
import { Limiter } from "../../src/base/concurrency.ts";

test("a limiter runs tasks in their order of arrival, and no more at once than it may", async () => {
  const limiter = new Limiter(2);
  const started = [];
  let [running, most] = [0, 0];
  const run = (id: number) =>
    limiter.run(async () => {
      started.push(id);
      most = Math.max(most, ++running);
      await null;
      running--;
    });
  const early = [0, 1, 2, 3, 4, 5].map(run);
  await early[0];
  await Promise.all([...early, run(6), run(7)]);
  expect([started, most]).toEqual([[0, 1, 2, 3, 4, 5, 6, 7], 2]);
});
