import { join } from "node:path";
import { expect, test } from "vitest";
import { Database } from "../../src/base/sqlite.ts";
import { scratch } from "../support/scratch.ts";

function twoConnections() {
  const file = join(scratch(), "db");
  const [one, other] = [new Database(file), new Database(file)];
  one.exec("create table numbers (n)");
  return { one, other };
}

test("a writer waits its turn without blocking the thread", async () => {
  const { one, other } = twoConnections();
  one.exec("begin immediate; insert into numbers values (1)");
  const written = other.write(new AbortController().signal, () => other.run("insert into numbers values (2)"));
  one.exec("commit");
  await written;
  expect(one.column("select n from numbers")).toEqual([1, 2]);
});

test("a transaction that throws changes nothing", () => {
  const { one } = twoConnections();
  const change = () => {
    one.run("insert into numbers values (1)");
    throw new Error("no");
  };
  expect(() => one.transaction(change)).toThrow("no");
  expect(one.column("select n from numbers")).toEqual([]);
});
