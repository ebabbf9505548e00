import { readFileSync, symlinkSync } from "node:fs";
import { availableParallelism } from "node:os";
import { expect, test, vi } from "vitest";
import { Settings } from "../../src/base/settings/settings.ts";
import { CodePacks } from "../../src/evaluation/thread/code-packs.ts";
import { CompileAhead } from "../../src/evaluation/thread/compile-ahead.ts";
import { compileListed } from "../../src/evaluation/thread/compile-listed.ts";
import { Dialect } from "../../src/language/dialect.ts";
import { testEvaluator } from "../language/support.ts";
import { scratch } from "../support/scratch.ts";

test.skipIf(availableParallelism() < 2)("the files of a long list are compiled before they are imported", async () => {
  const files = Object.fromEntries(
    Array.from({ length: 250 }, (_, n) => [`m${n}.nix`, `[ ./here (builtins.add ${n} 1) ]`]),
  );
  files["list.nix"] = `[ ./${Object.keys(files).join(" ./")} ]`;
  const folder = scratch(files);
  const codeCache = new CompileAhead(new CodePacks(scratch(), "one"), { open: () => ({ path: folder }) });
  const [hint, keep] = [vi.spyOn(codeCache, "expect"), vi.spyOn(codeCache, "keep")];
  const { show } = testEvaluator({ files, host: { codeCache } });

  expect(show("builtins.length (import ./list.nix)")).toBe("250");
  const key = hint.mock.calls[0][2].cacheKey(readFileSync(`${folder}/m249.nix`));
  await vi.waitUntil(() => codeCache.find(key), { timeout: 30_000 });
  expect(show("import ./m249.nix")).toBe("[ /code/here 250 ]");
  expect(keep).toHaveBeenCalledTimes(1);
});

test("nothing is compiled ahead that lies elsewhere, is wrong or would warn", () => {
  const root = scratch({
    "outside.nix": "1",
    "in/good.nix": "2",
    "in/sub/good.nix": "3",
    "in/wrong.nix": "undefined",
    "in/warns.nix": "http://a",
  });
  symlinkSync(root, `${root}/in/up`);
  symlinkSync("../outside.nix", `${root}/in/link.nix`);
  const settings = { "lint-url-literals": "warn" };
  const elsewhere = ["../outside.nix", `${root}/outside.nix`, "./up/outside.nix", "./link.nix", "./absent.nix"];
  const listed = ["./good.nix", "./wrong.nix", "./warns.nix", ...elsewhere, "sub/good.nix"];
  const job = { folder: `${root}/in`, listed, settings, globals: [], packs: { folder: scratch(), build: "one" } };

  const keyOf = (text) => new Dialect(new Settings(settings), []).cacheKey(Buffer.from(text)).toString("latin1");
  expect([...compileListed(job)].map(({ key }) => key)).toEqual(["3", "2"].map(keyOf));
});
