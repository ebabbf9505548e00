import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { Machine, script } from "../support/machine.ts";
import { Terminal } from "../support/terminal.ts";

const PHASE = `echo '@nix {"action":"setPhase","phase":"buildPhase"}' >&2`;

/** `app` needs `lib`, whose builder says `words` and then waits for the file `go`. */
function project(words = "compiling main.c") {
  const machine = new Machine({}, ["sandbox = false"]);
  const lib = script(
    "lib-1.0",
    `${PHASE}; printf '${words}\\n'; until [ -e ${machine.path("go")} ]; do sleep 0.05; done; : > $out`,
  );
  machine.write({ "default.nix": script("app", ": > $out", `lib = ${lib};`) });
  return machine;
}

function finishedProject(words?: string) {
  const machine = project(words);
  machine.write({ go: "" });
  return machine;
}

const BUILD = ["nix", "build", "-f", "."];

/** Notes each bundle that a program reads or requires, in the file `loaded` beside it. */
const SPY = `
  const fs = require("fs"), read = fs.readFileSync;
  const note = (file) => String(file).includes("/dist/") && fs.appendFileSync(__dirname + "/loaded", file + "\\n");
  fs.readFileSync = (file, ...rest) => (note(file), read(file, ...rest));
  process.on("exit", () => Object.keys(require.cache).forEach(note));`;
const [INK, ORA] = [/\/tree-view\./, /\/ora\./];

describe("on a terminal", () => {
  test("the tree follows a resize, and leaves a summary above the result", async () => {
    const machine = project(`compiling ${"very-long-name ".repeat(20)}`);
    const terminal = new Terminal(machine, "echo before; nix build -f . --print-out-paths", { columns: 200 });
    const wide = await terminal.shows(/compiling.*\n0\/2 built/);
    expect(wide).toMatch(
      /^before\n\n○ app +waiting for 1\n└─ ● lib-1.0 +\d+s buildPhase +compiling .{140,}…\n0\/2 built · \d+s$/,
    );

    terminal.resize(50, 10);
    await terminal.shows(/^before\n\n○ app.*\n└─ ● lib-1.0.{20,36}…\n0\/2 built · \d+s$/);
    terminal.resize(200, 24);
    machine.write({ go: "" });
    const { status, text } = await terminal.ended();
    expect([status, text]).toEqual([0, expect.stringMatching(/^before\n✓ built 2 derivations in \d+s\n\/.*-app$/)]);
  });

  test("Ctrl-C leaves a summary and a terminal as it was", async () => {
    const terminal = new Terminal(
      project(),
      "trap : INT; was=$(stty -g); nix build -f .; echo status $?; [ $was = $(stty -g) ]",
    );
    await terminal.shows(/compiling/);
    terminal.type("\x03");
    const { status, text, raw } = await terminal.ended();
    expect(text).toMatch(/^✗ built 0 of 2 derivations in \d+s\nerror: interrupted by the user\nstatus 1$/);
    expect([status, terminal.emulator.modes.wraparoundMode, raw.includes("\x1b[?25l")]).toEqual([0, true, false]);
  });

  test("a builder can neither retitle nor clear the terminal", async () => {
    const machine = project("\\033]0;mine\\007\\033[2J\\033c\\033[?1049hhello");
    const terminal = new Terminal(machine, "echo before; nix build -L -f .");
    await terminal.shows(/buildPhase +hello/);
    machine.write({ go: "" });
    expect((await terminal.ended()).text).toMatch(/^before\nlib> hello\n✓ built/);
    expect(terminal.title).toBeUndefined();
  });

  test("nor can its log, when that is shown later, though a pipe gets all of it", async () => {
    const machine = finishedProject("\\033]0;mine\\007\\033[2Jhello");
    await machine.ok(BUILD);
    const drvPath = readdirSync(machine.storeDir).find((name) => name.endsWith("-lib-1.0.drv"));
    const log = `nix log ${machine.storeDir}/${drvPath}`;
    const terminal = new Terminal(machine, `echo before; ${log}; ${log} | cat -v`, { columns: 200 });
    expect((await terminal.ended()).text).toMatch(/^before\n(.*\n)?hello\n(.*\n)?\^\[]0;mine\^G\^\[\[2Jhello$/);
    expect(terminal.title).toBeUndefined();
  });

  test("the bar is one line, and NO_COLOR leaves it uncoloured", async () => {
    const machine = project();
    const terminal = new Terminal(machine, "nix build -f . --log-format bar", { env: { NO_COLOR: "1" } });
    await terminal.shows(/^\S \[0\/2 built · \d+s\] +lib-1.0 +compiling main.c$/);
    machine.write({ go: "" });
    expect((await terminal.ended()).raw).not.toMatch(/\x1b\[[\d;]*m/);
  });

  test("a single wait gets a spinner, which leaves nothing behind", async () => {
    const machine = new Machine();
    const { url, answer } = await stalledServer();
    const terminal = new Terminal(machine, `nix eval --impure --expr 'builtins.readFile (builtins.fetchurl "${url}")'`);
    await terminal.shows(/^\S (download|fetch)ing '?http:.* \d+s$/);
    answer("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi");
    expect((await terminal.ended()).text).toBe('"hi"');
  });

  test("a command with nothing to wait for draws nothing", async () => {
    const { raw } = await new Terminal(new Machine(), "nix config show cores").ended();
    expect(raw).toBe("0\r\n");
  });

  test("ink is loaded only to draw a tree, and ora only for a spinner or the bar", async () => {
    const loadedBy = async (command: string, awaited?: RegExp) => {
      const machine = project();
      machine.write({ "spy.cjs": SPY });
      const terminal = new Terminal(machine, command, {
        env: { NODE_OPTIONS: `--require ${machine.path("spy.cjs")}` },
      });
      if (awaited) await terminal.shows(awaited);
      machine.write({ go: "" });
      await terminal.ended();
      return readFileSync(machine.path("loaded"), "utf8");
    };
    expect(await loadedBy("nix build -f .", /└─ ● lib/)).toMatch(INK);
    const bar = await loadedBy("nix build -f . --log-format bar", /0\/2 built/);
    expect([ORA.test(bar), INK.test(bar)]).toEqual([true, false]);
    for (const command of ["nix config show cores", "nix build -f . 2>/dev/null"]) {
      const loaded = await loadedBy(command);
      expect([loaded.includes("main.js"), ORA.test(loaded), INK.test(loaded)]).toEqual([true, false, false]);
    }
  });

  test("TERM=dumb gives plain lines", async () => {
    const { raw } = await new Terminal(finishedProject(), "nix build -f .", { env: { TERM: "dumb" } }).ended();
    expect(raw).toMatch(/^building '.*-app.drv'...\r$/m);
    expect(raw).not.toContain("\x1b");
  });
});

describe("off a terminal", () => {
  test.each([
    [BUILD, undefined],
    [[...BUILD, "-L"], "lib> compiling main.c"],
    [[...BUILD, "--log-format", "raw"], undefined],
    [[...BUILD, "--log-format", "raw-with-logs"], "compiling main.c"],
    [[...BUILD, "--log-format", "bar-with-logs"], "lib> compiling main.c"],
    [[...BUILD, "--log-format", "multiline-with-logs"], "lib> compiling main.c"],
    [["nix-build"], "compiling main.c"],
    [["nix-build", "-Q"], undefined],
  ])("%j shows the builder's line as %j", async (command, line) => {
    const { stdout, stderr } = await finishedProject("compiling \\033[1mmain.c").run(command);
    expect(stderr).toMatch(/^building '.*-lib-1.0.drv'...$/m);
    expect(/^.*compiling.*$/m.exec(stderr)?.[0]).toBe(line);
    expect(stdout).toMatch(/^(\/.*-app\n)?$/);
  });

  test("--quiet says less, and -v and --debug say more", async () => {
    const stderr = async (flag: string) => (await finishedProject().run([...BUILD, flag])).stderr;
    expect(await stderr("--quiet")).toBe("");
    expect(await stderr("-v")).toMatch(/^evaluating (?![\s\S]*executing builder)/m);
    expect(await stderr("--debug")).toContain("executing builder");
  });

  test("internal-json has Nix's schema, and --json-log-path gets the same", async () => {
    const machine = finishedProject();
    const { stderr } = await machine.run([...BUILD, "--log-format", "internal-json", "--json-log-path", "log"]);
    expect(stderr).toBe(readFileSync(machine.path("log"), "utf8").replace(/^(?=.)/gm, "@nix "));
    const messages = stderr
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line.slice("@nix ".length)));
    const start = messages.find(({ action, type }) => action === "start" && type === 105);
    expect(start).toMatchObject({ fields: [expect.stringMatching(/-lib-1.0.drv$/), "", 1, 1], level: 3, parent: 0 });
    const { id } = start;
    expect(messages.filter((message) => message.id === id && message !== start)).toEqual([
      { action: "result", id, type: 104, fields: ["buildPhase"] },
      { action: "result", id, type: 101, fields: ["compiling main.c"] },
      { action: "stop", id },
    ]);
    const ids = (action: string) => new Set(messages.filter((each) => each.action === action).map((each) => each.id));
    expect(ids("stop")).toEqual(ids("start"));
  });

  test("an error reaches a JSON log on a socket, with its position", async () => {
    const machine = new Machine();
    const received = new Promise<string>((resolve) => {
      const server = createServer(async (socket) => resolve((await socket.toArray()).join(""))).listen(
        machine.path("s"),
      );
      onTestFinished(() => void server.close());
    });
    await machine.fails(["nix", "eval", "--expr", "\n  nope", "--json-log-path", "s"]);
    const last = JSON.parse((await received).trim().split("\n").at(-1)!);
    expect(last).toMatchObject({ action: "msg", level: 0, line: 2, column: 3, raw_msg: "undefined variable 'nope'" });
  });

  test("a JSON log that cannot be written costs one warning", async () => {
    const { status, stderr } = await finishedProject().run([...BUILD, "--quiet", "--json-log-path", "/dev/full"]);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/^warning: cannot write the JSON log.*No space.*\n$/)]);
  });
});

async function stalledServer() {
  let answer = (_: string) => {};
  const reply = new Promise<string>((resolve) => {
    answer = resolve;
  });
  const server = createServer(async (socket) => socket.resume().end(await reply));
  onTestFinished(() => void server.close());
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return { url: `http://127.0.0.1:${(server.address() as { port: number }).port}/file`, answer };
}
