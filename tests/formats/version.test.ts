import { expect, test } from "vitest";
import { compareVersions, parsePackageName } from "../../src/formats/version.ts";

test("versions sort with pre-releases first, and words before numbers", () => {
  const sorted = ["1.9", "2.0pre1", "2.0pre12", "2.0", "2.0a", "2.0c", "2.0.1", "2.0.10", "10"];
  expect(sorted.toReversed().sort(compareVersions)).toEqual(sorted);
  expect(compareVersions("1.02-3", "1.2.3")).toBe(0);
});

test("a version starts at the first dash that no letter follows", () => {
  expect(parsePackageName("apache-httpd-2.0-rc")).toEqual({ name: "apache-httpd", version: "2.0-rc" });
  expect(parsePackageName("hello-")).toEqual({ name: "hello-", version: "" });
});
