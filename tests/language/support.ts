import { posix } from "node:path";
import { type Bytes, toBytes, toText } from "../../src/base/bytes.ts";
import { FirnError } from "../../src/base/errors.ts";
import { type SettingOverrides, Settings } from "../../src/base/settings/settings.ts";
import { parseDerivation } from "../../src/formats/aterm.ts";
import { textPath } from "../../src/formats/content-address.ts";
import { derivationName } from "../../src/formats/derivation.ts";
import { forceDeep } from "../../src/language/deep.ts";
import { Evaluator } from "../../src/language/evaluator.ts";
import type { EvalHost } from "../../src/language/host.ts";
import { printValue } from "../../src/language/print/value.ts";

/** An unhashed tree, whose true name is `REVEALED`. */
export const UNHASHED = "/nix/store/\u00001-source";
export const REVEALED = `/nix/store/${"a".repeat(32)}-source`;

export interface World {
  /** By absolute path, or by a path under /code. */
  files?: Record<string, string>;
  settings?: SettingOverrides;
  host?: Partial<EvalHost>;
}

/** An evaluator whose files and store are in memory, and which records what it does. */
export function testEvaluator({ files = {}, settings = {}, host: overrides = {} }: World = {}) {
  const contents = new Map(Object.entries(files).map(([path, text]) => [posix.resolve("/code", path), text]));
  const below = (path) => [...contents.keys()].filter((file) => file.startsWith(`${path}/`));
  const fileType = (path) => (contents.has(path) ? "regular" : below(path).length > 0 ? "directory" : undefined);
  const logged: string[] = [];
  const revealed: string[] = [];
  const stored = new Map<string, { text: Bytes; references: readonly string[] }>();
  const closureOf = (path) => [...new Set([path, ...(stored.get(path)?.references ?? []).flatMap(closureOf)])];
  const host = {
    storeDir: "/nix/store",
    fileType,
    readFile: (path) => {
      if (!contents.has(path)) throw new FirnError(`path '${path}' does not exist`);
      return Buffer.from(contents.get(path)!);
    },
    readDirectory: (path) =>
      [...new Set(below(path).map((file) => file.slice(path.length + 1).split("/")[0]))]
        .sort()
        .map((name) => ({ name, type: fileType(`${path}/${name}`) })),
    realPath: (path) => path,
    revealPath: (path) => revealed.push(path) && path.replace(UNHASHED, REVEALED),
    displayPath: (path) => ({ file: path.replace(UNHASHED, "/home/project"), inInput: false }),
    copyToStore: ({ name }) => textPath("/nix/store", name, name as Bytes, []),
    addText: (path, text, references) => stored.set(path, { text, references }),
    addDerivation: (derivation) => stored.set(derivation.drvPath, derivation),
    readDerivation: (path) =>
      stored.has(path) && parseDerivation("/nix/store", derivationName(path), stored.get(path)!.text),
    closureOf,
    referencesOf: () => [],
    ensurePath: () => {},
    realise: () => new Map(),
    getEnv: (name) => (name === "GREETING" ? "hello" : undefined),
    homeDirectory: () => "/home/user",
    lookupPath: () => [{ prefix: "here", path: "/code" }],
    resolveLookupEntry: (path) => path,
    log: (_, text) => logged.push(text),
    ...overrides,
  } as unknown as EvalHost;
  const ev = new Evaluator(host, new Settings({ "max-call-depth": 200, ...settings }));
  const evaluate = (code: string) => ev.evaluate(toBytes(code), "/code" as Bytes);

  /** The whole value, printed. */
  const show = (code: string) => {
    try {
      return toText(printValue(ev, forceDeep(ev, evaluate(code))));
    } catch (error) {
      throw ev.explain(error);
    }
  };
  const failure = (code: string) => {
    let printed: string;
    try {
      printed = show(code);
    } catch (error) {
      return error as FirnError;
    }
    throw new Error(`${code} gave ${printed}`);
  };
  return { ev, evaluate, show, failure, logged, revealed, stored };
}

export const show = (code: string, world?: World) => testEvaluator(world).show(code);
export const failure = (code: string, world?: World) => testEvaluator(world).failure(code);
