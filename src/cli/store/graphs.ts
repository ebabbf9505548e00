import type { PathInfo } from "../../formats/path-info.ts";
import { baseNameOf, isDerivationPath, nameOf, type StorePath } from "../../formats/store-path.ts";
import { referencesFirst } from "../../store/closure.ts";
import { BRANCHES } from "../../ui/branches.ts";

type Closure = ReadonlyMap<StorePath, PathInfo>;

const EDGE_COLOURS = ["black", "red", "green", "blue", "magenta", "burlywood"];

/** Each path's references are drawn the first time that it appears. */
export function* drawTree(closure: Closure, roots: readonly StorePath[]): Iterable<string> {
  const drawn = new Set<StorePath>();
  const referencesOf = (path: StorePath): readonly StorePath[] => closure.get(path)!.references;
  const todo = roots.map((path) => ({ path, first: "", rest: "" })).reverse();
  for (let node = todo.pop(); node; node = todo.pop()) {
    const { path, first, rest } = node;
    yield `${first}${path}${drawn.has(path) ? " [...]" : ""}`;
    if (drawn.has(path)) continue;
    drawn.add(path);
    // With dependencies first, most are drawn near the top and the tree stays shallow.
    for (const [index, child] of referencesFirst(referencesOf(path), referencesOf).reverse().entries()) {
      const branch = index === 0 ? BRANCHES.last : BRANCHES.middle;
      todo.push({ path: child, first: rest + branch.first, rest: rest + branch.rest });
    }
  }
}

// A store path has no character that either format below would need to escape.

export function* drawDot(closure: Closure): Iterable<string> {
  let edges = 0;
  yield "digraph G {";
  for (const info of closure.values()) {
    const id = baseNameOf(info.path);
    yield `"${id}" [label = "${nameOf(info.path)}", shape = box, style = filled, fillcolor = "#ff0000"];`;
    for (const other of othersOf(info))
      yield `"${other}" -> "${id}" [color = "${EDGE_COLOURS[edges++ % EDGE_COLOURS.length]}"];`;
  }
  yield "}";
}

export function* drawGraphMl(closure: Closure): Iterable<string> {
  const namespace = "http://graphml.graphdrawing.org/xmlns";
  yield "<?xml version='1.0' encoding='utf-8'?>";
  yield `<graphml xmlns='${namespace}' xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'`;
  yield `    xsi:schemaLocation='${namespace}/1.0/graphml.xsd'>`;
  for (const [key, type] of Object.entries({ narSize: "long", name: "string", type: "string" })) {
    yield `<key id='${key}' for='node' attr.name='${key}' attr.type='${type}'/>`;
  }
  yield "<graph id='G' edgedefault='directed'>";
  for (const info of closure.values()) {
    const { path, narSize } = info;
    const data = { narSize, name: nameOf(path), type: isDerivationPath(path) ? "derivation" : "output-path" };
    yield `  <node id="${baseNameOf(path)}">`;
    for (const [key, value] of Object.entries(data)) yield `    <data key="${key}">${value}</data>`;
    yield "  </node>";
    for (const other of othersOf(info)) yield `  <edge source="${baseNameOf(path)}" target="${other}"/>`;
  }
  yield "</graph>\n</graphml>";
}

function othersOf({ path, references }: PathInfo): string[] {
  return references.filter((reference) => reference !== path).map(baseNameOf);
}
