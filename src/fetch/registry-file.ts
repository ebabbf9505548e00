import * as t from "typanion";
import { decodeUserFile } from "../base/decode.ts";
import { formatError } from "../base/errors.ts";
import { parseExactJson, printExactJson } from "../formats/exact-json.ts";
import { isAttributes } from "./attributes-schema.ts";
import { type Input, inputFromAttributes } from "./input.ts";

/** Says that `from` stands for `to`. */
export interface RegistryEntry {
  readonly from: Input;
  readonly to: Input;
  /** The flake's folder within `to`. */
  readonly dir?: string | undefined;
  /** Matches only `from` itself, not `from` with a branch or revision added. */
  readonly exact?: boolean | undefined;
}

const VERSION = 2;
const isEntry = t.isPartial({ from: isAttributes, to: isAttributes, exact: t.isOptional(t.isBoolean()) });
const isRegistry = t.isPartial({ flakes: t.isOptional(t.isNullable(t.isArray(isEntry))) });

export function parseRegistry(data: Uint8Array, name: string): RegistryEntry[] {
  const json: unknown = parseExactJson(decodeUserFile(data, name), `'${name}'`);
  const { version = 0 } = Object(json);
  if (version !== VERSION) throw formatError(`flake registry '${name}' has unsupported version ${version}`);
  const errors: string[] = [];
  if (!isRegistry(json, { errors })) throw formatError(`'${name}' is not a flake registry: ${errors[0]}`);
  return (json.flakes ?? []).map(({ from, to: { dir, ...to }, exact }) => ({
    from: inputFromAttributes(from),
    to: inputFromAttributes(to),
    dir: dir === undefined ? undefined : String(dir),
    exact,
  }));
}

export function printRegistry(entries: readonly RegistryEntry[]): string {
  const flakes = entries.map(({ from, to, dir, exact }) => ({ from, to: { ...to, dir }, exact: exact || undefined }));
  return printExactJson({ flakes, version: VERSION }, true);
}
