import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { copyClosure, copyPaths } from "../../src/store/copy.ts";
import { testContext } from "../support/context.ts";
import { PROJECT } from "../support/machine.ts";
import { writeFiles } from "../support/scratch.ts";
import { addPlainFile, narText, openForTest, otherStoreUrl } from "../support/stores.ts";

const UNSIGNED = { checkSignatures: false };
const SERVERS = { ssh: "nix-store", "ssh-ng": "nix-daemon" };

/** A context whose `ssh` records its arguments, and has a shell run the command as sshd would, through `pipeline`. */
function withFakeSsh(env = {}, pipeline = "SERVER") {
  const context = testContext();
  const bin = join(context.cwd, "bin");
  const body = `printf '%s\\n' "$@" >${bin}/arguments\nfor last; do :; done\n${pipeline.replace("SERVER", 'sh -c "$last"')}`;
  const launcher = (name) => [name, `#!/bin/sh\nexec node ${PROJECT}/dist/bin/${name}.js "$@"\n`];
  const programs = { ssh: `#!/bin/bash\n${body}\n`, ...Object.fromEntries(Object.values(SERVERS).map(launcher)) };
  writeFiles(bin, programs);
  for (const name of Object.keys(programs)) chmodSync(join(bin, name), 0o755);
  Object.assign(context.env, { PATH: `${bin}:${context.env.PATH}`, ...env });
  const far = (scheme) => `${scheme}://example?remote-store=${encodeURIComponent(otherStoreUrl(context))}`;
  return { context, far, sshArguments: () => readFileSync(join(bin, "arguments"), "utf8").trimEnd().split("\n") };
}

describe.each(Object.keys(SERVERS))("an %s:// store", (scheme) => {
  test("takes a closure and gives it back, even after an archive was left half read", async () => {
    const { context, far } = withFakeSsh();
    const [near, remote] = [await openForTest(context), await openForTest(context, far(scheme))];
    const library = await addPlainFile(near, "library", "x".repeat(3_000_000));
    const program = await addPlainFile(near, "program", library, [library]);
    await copyClosure(context, near, remote, [program], UNSIGNED);
    for await (const _ of remote.readNar(library)) break;
    await expect(narText(remote, `${program}-not`)).rejects.toThrow("is not valid");
    const third = await openForTest(context, otherStoreUrl(context, "third"));
    await copyClosure(context, remote, third, [program], UNSIGNED);
    expect(await third.queryPathInfo(program)).toMatchObject({ references: [library] });
    expect((await narText(third, library)) === (await narText(near, library))).toBe(true);
  });

  test("that is cut off during an upload says so, and keeps nothing", async () => {
    const { context, far } = withFakeSsh({}, "exec < <(exec stdbuf -o0 head -c 100000); exec SERVER");
    const near = await openForTest(context);
    const path = await addPlainFile(near, "large", "x".repeat(3_000_000));
    const copy = copyPaths(context, near, await openForTest(context, far(scheme)), [path], UNSIGNED);
    await expect(copy).rejects.toThrow(`lost the connection to '${scheme}://example'`);
    expect(await (await openForTest(context, otherStoreUrl(context))).index.queryAllPaths()).toEqual([]);
  });

  test("that is cut off during a download says so, and leaves nothing here", async () => {
    const { context, far } = withFakeSsh({}, "exec > >(exec stdbuf -o0 head -c 100000); exec SERVER");
    const path = await addPlainFile(await openForTest(context, otherStoreUrl(context)), "large", "x".repeat(3_000_000));
    const copy = copyPaths(
      context,
      await openForTest(context, far(scheme)),
      await openForTest(context),
      [path],
      UNSIGNED,
    );
    await expect(copy).rejects.toThrow(`lost the connection to '${scheme}://example'`);
    expect(existsSync(path)).toBe(false);
  });
});

describe("ssh", () => {
  const connect = async (context, url) => (await openForTest(context, url)).connection.describe();

  test("gets NIX_SSHOPTS, the URL's options, and the host only after '--'", async () => {
    const { context, sshArguments } = withFakeSsh({ NIX_SSHOPTS: `-o 'ProxyCommand=nc "%h" %p' -A` }, "exit 255");
    await expect(connect(context, "ssh://ada@[::1]:2222?ssh-key=-key&compress=true")).rejects.toThrow(
      "cannot open connection",
    );
    const options = ["-x", "-o", 'ProxyCommand=nc "%h" %p', "-A", "-i", join(context.cwd, "-key"), "-C", "-p", "2222"];
    expect(sshArguments()).toEqual([...options, "--", "ada@::1", "nix-store --serve --write"]);
  });

  test("shares one session where several connections are allowed", async () => {
    const { context, sshArguments } = withFakeSsh({}, "exit 255");
    await expect(connect(context, "ssh-ng://example?max-connections=2")).rejects.toThrow();
    expect(sshArguments()).toContain("-oControlMaster=auto");
  });

  test("passes a store parameter to the far shell as one word", async () => {
    const { context } = withFakeSsh();
    const folder = join(context.cwd, "it's $(touch pwned); `touch pwned`");
    await connect(context, `ssh://example?remote-store=${encodeURIComponent(folder)}`);
    expect([existsSync(join(folder, "nix/store")), existsSync(join(context.cwd, "pwned"))]).toEqual([true, false]);
  });

  test.each(["-oProxyCommand=x", "-l@host", "user@-host", "host;x", "$(x)", "a%20b", "", "host?remote-program=-c"])(
    "is never run for the host %j",
    async (authority) => {
      const { context, sshArguments } = withFakeSsh({}, "exit 255");
      await expect(connect(context, `ssh://${authority}`)).rejects.toThrow(/invalid (SSH authority|remote-program)/);
      expect(sshArguments).toThrow("ENOENT");
    },
  );

  test("has its complaint quoted when it cannot connect", async () => {
    const { context } = withFakeSsh({}, "echo 'Permission denied (publickey).' >&2; exit 255");
    await expect(connect(context, "ssh://example")).rejects.toThrow(
      "remote store 'ssh://example': Permission denied (publickey).",
    );
  });

  test("has a talkative login script pointed out", async () => {
    const { context } = withFakeSsh({}, "echo Welcome to example; cat >/dev/null");
    await expect(connect(context, "ssh://example")).rejects.toThrow("does a login script there print something?");
  });
});

test("a server without --write refuses paths, with its reason", async () => {
  const { context, far } = withFakeSsh({}, `last=\${last/ --write/}; exec SERVER`);
  await expect(addPlainFile(await openForTest(context, far("ssh")), "a")).rejects.toThrow(
    "importing paths is not allowed",
  );
});
