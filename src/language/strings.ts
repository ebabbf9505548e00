import type { Bytes } from "../base/bytes.ts";
import type { StorePath } from "../formats/store-path.ts";

/** One thing in the store that a string depends on. */
export type ContextElement =
  | { readonly kind: "path"; readonly path: StorePath }
  | { readonly kind: "output"; readonly path: StorePath; readonly output: string }
  /** A `.drv` file with all its inputs and their outputs, as `drvPath` has. */
  | { readonly kind: "derivation"; readonly path: StorePath };

/** A tree with repeats, so that joining two strings never copies their contexts. */
export type StringContext = ContextElement | readonly StringContext[];

/** A string whose context is not empty. */
export class ContextString {
  declare readonly text: Bytes;
  declare readonly context: StringContext;

  constructor(text: Bytes, context: StringContext) {
    this.text = text;
    this.context = context;
  }
}

export type NixString = Bytes | ContextString;

export function textOf(string: NixString): Bytes {
  return typeof string === "string" ? string : string.text;
}

/** `parts` may be empty, but must not hold an empty tree. */
export function withContext(text: string, parts: readonly StringContext[]): NixString {
  if (parts.length === 0) return text as Bytes;
  return new ContextString(text as Bytes, parts.length === 1 ? parts[0]! : parts);
}

/** A store path as a string that depends on it. */
export function storePathString(path: StorePath): ContextString {
  return new ContextString(path as string as Bytes, { kind: "path", path });
}

/** The text of `string`. Its context, if it has one, is added to `parts`. */
export function takeText(string: NixString, parts: StringContext[]): Bytes {
  if (typeof string === "string") return string;
  parts.push(string.context);
  return string.text;
}

/** The elements of a string's context, each once, in no particular order. */
export function contextOf(string: NixString): ContextElement[] {
  if (typeof string === "string") return [];
  const elements = new Map<string, ContextElement>();
  forEachElement(string.context, (element) => elements.set(printElement(element), element));
  return [...elements.values()];
}

/** An element may come more than once. */
export function forEachElement(context: StringContext, visit: (element: ContextElement) => void): void {
  const trees = new Set<readonly StringContext[]>([[context]]);
  for (const tree of trees) {
    for (const part of tree) {
      if ("kind" in part) visit(part);
      else trees.add(part);
    }
  }
}

/** The spelling that Nix's messages use. */
export function printElement(element: ContextElement): string {
  if (element.kind === "output") return `!${element.output}!${element.path}`;
  return element.kind === "derivation" ? `=${element.path}` : element.path;
}

/** Other text with the context of `string`. */
export function withText(string: NixString, text: string): NixString {
  return typeof string === "string" ? (text as Bytes) : new ContextString(text as Bytes, string.context);
}
