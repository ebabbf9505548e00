import { type Bytes, toBytes, toText } from "../../base/bytes.ts";
import { FirnError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { printAttributePath } from "../../formats/attribute-path.ts";
import { Attrs } from "../../language/attrs.ts";
import { coerceToString } from "../../language/coerce.ts";
import { forceDeep } from "../../language/deep.ts";
import { toJson } from "../../language/json.ts";
import { printClassic } from "../../language/print/classic.ts";
import { printExpression } from "../../language/print/expression.ts";
import { indentJson } from "../../language/print/json-layout.ts";
import { printValue } from "../../language/print/value.ts";
import { toXml } from "../../language/print/xml.ts";
import { type ContextElement, contextOf, textOf } from "../../language/strings.ts";
import { describeType, isString, typeOf, type Value } from "../../language/values.ts";
import type { Root } from "../cursor.ts";
import type { Scope } from "../thread/scope.ts";

export type PrintStyle =
  /** As `nix eval` prints. */
  | { readonly format: "nix" }
  /** As `nix-instantiate --eval` prints. */
  | { readonly format: "classic"; readonly strict: boolean }
  | { readonly format: "raw" }
  | { readonly format: "json"; readonly copyPaths: boolean; readonly indent: boolean }
  | { readonly format: "xml"; readonly strict: boolean; readonly locations: boolean };

/** A file's contents, or a folder's entries. */
export type FileTree = Bytes | readonly (readonly [name: Bytes, FileTree])[];

export type AttributeSearch =
  | { readonly found: true; readonly path: readonly string[] }
  | { readonly found: false; readonly suggestions: readonly string[] };

/** Queries about any value. */
export const valueQueries = {
  type: (_: Scope, value: Value): ReturnType<typeof typeOf> => typeOf(value),

  /** Null unless it is a set. */
  attributeNames: (_: Scope, value: Value): string[] | null =>
    value instanceof Attrs ? value.names().map(toText) : null,

  /** The first of these attribute paths that the value has. */
  findAttribute(scope: Scope, value: Value, paths: readonly (readonly string[])[]): AttributeSearch {
    const suggestions = new Set<string>();
    for (const path of paths) {
      const alternatives = follow(scope, value, path);
      if (!alternatives) return { found: true, path };
      for (const name of alternatives) suggestions.add(name);
    }
    return { found: false, suggestions: [...suggestions] };
  },

  /** The value coerced to a string, with what that depends on. */
  text({ evaluator }: Scope, value: Value): { text: string; context: ContextElement[] } {
    const string = coerceToString(evaluator, value);
    return { text: toText(textOf(string)), context: contextOf(string) };
  },

  print({ evaluator }: Scope, value: Value, style: PrintStyle): Bytes {
    switch (style.format) {
      case "nix":
        return printValue(evaluator, value, { force: true, derivationPaths: true });
      case "classic":
        return printClassic(evaluator, style.strict ? forceDeep(evaluator, value) : value);
      case "raw":
        return textOf(coerceToString(evaluator, value, { doing: "while generating the eval command output" }));
      case "xml":
        return textOf(toXml(evaluator, value, style));
      case "json": {
        const json = textOf(toJson(evaluator, value, { copy: style.copyPaths }));
        return style.indent ? indentJson(json) : json;
      }
    }
  },

  fileTree: (scope: Scope, value: Value): FileTree => fileTreeOf(scope, value, []),

  /** The syntax tree of a file or an expression, as Nix. */
  syntax({ evaluator, navigator }: Scope, _: Value, root: Extract<Root, { baseDir: string }>): Bytes {
    const program =
      root.kind === "file"
        ? evaluator.parseFile(navigator.findFile(root.file, root.baseDir))
        : evaluator.parse(toBytes(root.text), toBytes(root.baseDir), root.stdin ? "stdin" : "string");
    return printExpression(program.expression, program.source);
  },

  /** The path that a file argument stands for. A fetched tree is then in the store. */
  findFile({ evaluator, navigator }: Scope, _: Value, { file, baseDir }: { file: string; baseDir: string }): string {
    return toText(evaluator.host.revealPath(navigator.findFile(file, baseDir)));
  },

  /** The user's own files among those that this evaluator has read. */
  userFiles: ({ files }: Scope): string[] => files.readByUser(),
};

/** Undefined if the path exists; otherwise the names that may have been meant. */
function follow(scope: Scope, start: Value, path: readonly string[]): string[] | undefined {
  let value: Value | undefined = start;
  for (const [index, name] of path.entries()) {
    if (!(value instanceof Attrs)) return [];
    const attrs: Attrs = value;
    value = scope.navigator.enter(attrs, toBytes(name));
    const dotted = dottedNames(attrs, path.slice(index));
    if (value === undefined) return [...dotted, ...suggest(name, attrs.names().map(toText))];
    if (dotted.length > 0) return follow(scope, value, path.slice(index + 1))?.concat(dotted);
  }
  return undefined;
}

/** The attributes such as `"a.b"` that someone who wrote `a.b` may have meant, in quotes. */
function dottedNames(attrs: Attrs, path: readonly string[]): string[] {
  const joined = path.map((_, index) => path.slice(0, index + 1).join(".")).slice(1);
  return joined.filter((name) => attrs.has(toBytes(name))).map((name) => printAttributePath([name]));
}

function fileTreeOf(scope: Scope, value: Value, path: readonly string[]): FileTree {
  if (isString(value)) return textOf(value);
  const where = path.length === 0 ? "the value" : `the value at '${printAttributePath(path)}'`;
  if (!(value instanceof Attrs))
    throw new FirnError(`${where} is ${describeType(value)}, not a string or an attribute set`);
  return value.names().map((name) => {
    if (/^\.{0,2}$|\//.test(name)) throw new FirnError(`invalid file name '${toText(name)}' in ${where}`);
    return [name, fileTreeOf(scope, scope.navigator.enter(value, name) as Value, [...path, toText(name)])];
  });
}
