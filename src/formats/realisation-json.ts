import * as t from "typanion";
import { formatError } from "../base/errors.ts";
import type { OutputId, Realisation } from "./path-info.ts";
import { baseNameOf, storePathFromBaseName } from "./store-path.ts";

const isRealisation = t.isPartial({
  id: t.isString(),
  outPath: t.isString(),
  signatures: t.isOptional(t.isArray(t.isString())),
});

/** As a cache's `.doi` files and the wire protocols hold it. */
export function printRealisation({ id, outPath, signatures }: Realisation): string {
  return JSON.stringify({ dependentRealisations: {}, id, outPath: baseNameOf(outPath), signatures });
}

export function parseRealisation(storeDir: string, json: string): Realisation {
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch {
    throw formatError("a realisation is not valid JSON");
  }
  const errors: string[] = [];
  if (!isRealisation(value, { errors })) throw formatError(`a realisation is malformed: ${errors[0]}`);
  const outPath = storePathFromBaseName(storeDir, value.outPath);
  return { id: parseOutputId(value.id), outPath, signatures: value.signatures ?? [] };
}

export function parseOutputId(text: string): OutputId {
  if (/^[a-z0-9]+:[0-9a-f]+![\w+.?=-]+$/.test(text)) return text as OutputId;
  throw formatError(`invalid derivation output id '${text}'`);
}
