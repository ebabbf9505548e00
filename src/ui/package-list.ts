import type { Meta } from "../evaluation/queries/packages.ts";
import { type ExactJson, ExactNumber, printExactJson } from "../formats/exact-json.ts";
import { parsePackageName } from "../formats/version.ts";
import { element, printXml, type XmlElement } from "../formats/xml.ts";
import type { Row } from "../profile/classic/query.ts";
import { type Style, sanitise } from "./style.ts";

/** What `nix-env --query` was asked to show. */
export interface Columns {
  readonly attributePath: boolean;
  readonly name: boolean;
  readonly comparison: boolean;
  readonly system: boolean;
  readonly drvPath: boolean;
  readonly outPath: boolean;
  readonly description: boolean;
  readonly meta: boolean;
}

const GAP = 2;

export function packageTable(rows: readonly Row[], columns: Columns, style: Style): string {
  const table = rows.map((row) => cellsOf(row, columns));
  const widths = table.reduce(
    (all: number[], cells) => cells.map((cell, at) => Math.max(all[at] ?? 0, cell.length)),
    [],
  );
  const lines = table.map((cells) => {
    const padded = cells.map((cell, at) => (at < cells.length - 1 ? cell.padEnd(widths[at]! + GAP) : cell));
    return `${padded.map((cell) => (columns.comparison && cell.startsWith("< ") ? style.red(cell) : cell)).join("")}\n`;
  });
  return lines.join("");
}

function cellsOf(row: Row, columns: Columns): string[] {
  const { status, comparison } = row;
  const paths = outputsOf(row).map(([name, path]) => (name === "out" ? path : `${name}=${path}`));
  const cells = [
    status !== undefined &&
      `${status.installed ? "I" : "-"}${status.valid ? "P" : "-"}${status.substitutable ? "S" : "-"}`,
    columns.attributePath && row.attributePath,
    columns.name && row.name,
    columns.comparison && (comparison ? `${comparison.sign} ${comparison.version}` : "- ?"),
    columns.system && (row.system ?? ""),
    columns.drvPath && (row.drvPath ?? "-"),
    columns.outPath && paths.join(";"),
    columns.description && sanitise(descriptionOf(row), false).replaceAll("\n", " "),
  ];
  return cells.filter((cell) => cell !== false);
}

export function packageJson(rows: readonly Row[], columns: Columns): string {
  const entries = rows.map((row) => {
    const { name, system, outputName, drvPath, meta = {} } = row;
    const outputs = Object.fromEntries(outputsOf(row).map(([output, path]) => [output, columns.outPath ? path : null]));
    const json = {
      ...namesOf(name),
      system,
      outputName,
      outputs,
      drvPath,
      meta: columns.meta ? metaJson({ members: meta }) : undefined,
    };
    return [row.attributePath, json];
  });
  return `${printExactJson(Object.fromEntries(entries), true)}\n`;
}

function metaJson(value: Meta | null | { members: NonNullable<Row["meta"]> }): ExactJson {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(metaJson);
  if ("members" in value)
    return Object.fromEntries(Object.entries(value.members).map(([name, each]) => [name, metaJson(each)]));
  return new ExactNumber("int" in value ? value.int : value.float.replace(/^-?\d+$/, "$&.0"));
}

export function packageXml(rows: readonly Row[], columns: Columns): string {
  return printXml(
    element(
      "items",
      {},
      rows.map((row) => itemElement(row, columns)),
    ),
  );
}

function itemElement(row: Row, columns: Columns): XmlElement {
  const { attributePath: attrPath, system, outputName, drvPath, status = {}, comparison } = row;
  const attributes = {
    ...{ attrPath, system, outputName, drvPath, ...namesOf(row.name) },
    ...Object.fromEntries(Object.entries(status).map(([name, holds]) => [name, holds ? "1" : "0"])),
    versionDiff: comparison?.sign,
    maxComparedVersion: comparison?.version,
    description: (columns.description && descriptionOf(row)) || undefined,
  };
  const outputs = outputsOf(row).map(([name, path]) =>
    element("output", { name, path: (columns.outPath && path) || undefined }),
  );
  const meta = Object.entries((columns.meta && row.meta) || {}).flatMap(([name, value]) =>
    value === null ? [] : [metaElement(name, value)],
  );
  return element("item", attributes, [...outputs, ...meta]);
}

/** Of a list or a set, only the strings are shown. */
function metaElement(name: string, value: Meta): XmlElement {
  const scalar = (type: string, text: string): XmlElement => element("meta", { name, type, value: text });
  if (typeof value === "string") return scalar("string", value);
  if (typeof value === "boolean") return scalar("bool", String(value));
  if ("int" in value) return scalar("int", value.int);
  if ("float" in value) return scalar("float", value.float);
  const members = Array.isArray(value)
    ? value.map((each) => [undefined, each] as const)
    : Object.entries(value.members);
  const strings = members.flatMap(([type, each]) =>
    typeof each === "string" ? [element("string", { type, value: each })] : [],
  );
  return element("meta", { name, type: "strings" }, strings);
}

function namesOf(name: string): Record<string, string> {
  const { name: pname, version } = parsePackageName(name);
  return { name, pname, version };
}

function outputsOf({ outputs = {} }: Row): [string, string | null][] {
  return Object.entries(outputs).sort(([a], [b]) => (a < b ? -1 : 1));
}

function descriptionOf({ meta }: Row): string {
  return typeof meta?.description === "string" ? meta.description : "";
}
