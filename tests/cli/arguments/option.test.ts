import { expect, test } from "vitest";
import { bind, syntaxOf } from "../../../src/cli/arguments/declaration.ts";
import { scan } from "../../../src/cli/arguments/scan.ts";
import { Option } from "../../../src/cli/option.ts";

const description = "";

class Shared {
  quiet = Option.Boolean("-q,--quiet", { description });
}

class Fields {
  shared = Option.Group(Shared);
  louder = Option.Switch("-v", "--quiet", { description });
  link = Option.String("-o,--out-link", "result", { description });
  jobs = Option.Integer("-j,--jobs", { description });
  format = Option.Choice("--format", ["json", "text"], { description });
  include = Option.Array("-I", { description });
  overrides = Option.Pairs("--override", { description, labels: ["a", "b"] });
  command = Option.Remainder("-c", { description, label: "command" });
  pretty = Option.Last({ "--pretty": { description, value: true }, "--no-pretty": { description, value: false } });
  args = Option.Sequence({
    "--arg": { description, labels: ["name", "expr"], read: (name, expr) => `${name}=${expr}` },
    "--argstr": { description, labels: ["name", "text"], read: (name, text) => `${name}="${text}"` },
  });
}

function read(line: string) {
  const fields = new Fields();
  const { flags } = syntaxOf(fields);
  const tokens = [...scan(line.split(" "), (name) => flags.find(({ names }) => names.includes(name)))];
  const given = { flags: tokens.filter((token) => token.kind === "flag"), operands: new Map() };
  const others = tokens.flatMap((token) =>
    token.kind === "word" ? token.text : token.kind === "unknown" ? `?${token.name}` : [],
  );
  return { ...bind(fields, given), others };
}

test.each([
  ["x", { shared: { quiet: false }, louder: false, link: "result", jobs: undefined, include: [], command: undefined }],
  ["-qvvj4", { shared: { quiet: true }, louder: true, jobs: 4 }],
  ["-vj 2K", { louder: true, jobs: 2048 }],
  ["-I./lib -Inixpkgs=/x", { include: ["./lib", "nixpkgs=/x"] }],
  ["-o a x --out-link --quiet y", { link: "--quiet", shared: { quiet: false }, others: ["x", "y"] }],
  [
    "--override a -1 --override b c",
    {
      overrides: [
        ["a", "-1"],
        ["b", "c"],
      ],
    },
  ],
  ["--argstr a 1 --arg b 2 --argstr c 3", { args: ['a="1"', "b=2", 'c="3"'] }],
  ["--pretty --no-pretty", { pretty: false }],
  ["x -c ls -v -- --format", { command: ["ls", "-v", "--", "--format"], louder: false, others: ["x"] }],
  ["-v --quiet", { louder: false }],
  ["--quiet -v", { louder: true }],
  ["-c ls", { command: ["ls"] }],
  ["- -z -- -v --", { louder: false, others: ["-", "?-z", "-v", "--"] }],
])("the arguments '%s' fill the right fields", (line, fields) => {
  expect(read(line)).toMatchObject(fields);
});

test("a bad value names its flag", () => {
  expect(() => read("-j many")).toThrow("flag '--jobs' needs a whole number, but got 'many'");
  expect(() => read("--format jsn")).toThrow(expect.objectContaining({ suggestions: ["json"] }));
});
