import { parse, TomlDate, TomlError } from "smol-toml";
import { type Bytes, toBytes, toText } from "../base/bytes.ts";
import { toInt } from "./arithmetic.ts";
import { Attrs } from "./attrs.ts";
import { evalError, NixError, withoutNul } from "./errors.ts";
import { Float, type Value } from "./values.ts";

const FRACTION = /(?<=\d\d:\d\d:\d\d\.)\d+/g;

/** With `timestamps`, a date or time becomes `{ _type = "timestamp"; value = "…"; }`; without, it is an error. */
export function parseToml(bytes: Bytes, timestamps: boolean): Value {
  const text = toText(bytes);
  const read = (source: string): unknown => parse(source, { integersAsBigInt: true });
  // The parser keeps only milliseconds. Reading again with the digits shifted gives micro- and nanoseconds.
  const shifted = (by: number): unknown => read(text.replace(FRACTION, (digits) => digits.slice(by) || "0"));
  try {
    return convert(read(text), timestamps ? [shifted(3), shifted(6)] : undefined);
  } catch (error) {
    if (error instanceof TomlError) throw tomlError(error.message);
    throw error instanceof NixError && error.report.kind !== "bad-format"
      ? tomlError(`error: ${error.report.message}`)
      : error;
  }
}

/** `finer` holds the same part of the shifted documents. */
function convert(data: unknown, finer: readonly unknown[] | undefined): Value {
  if (typeof data === "string") return withoutNul(toBytes(data));
  if (typeof data === "boolean") return data;
  if (typeof data === "number") return new Float(data);
  if (typeof data === "bigint") {
    const int = toInt(data);
    if (int === undefined)
      throw tomlError("[error] toml::parse_dec_integer: too large integer: current max digits = 2^63");
    return int;
  }
  if (data instanceof TomlDate) {
    if (!finer) throw tomlError("Dates and times are not supported");
    return Attrs.of({ _type: "timestamp" as Bytes, value: printTimestamp(data, finer) });
  }
  const part = (value: unknown, key: string | number): Value =>
    convert(
      value,
      finer?.map((whole) => (whole as Record<string, unknown> | undefined)?.[key]),
    );
  if (Array.isArray(data)) return data.map(part);
  return Attrs.from(Object.entries(data as object).map(([key, value]) => [withoutNul(toBytes(key)), part(value, key)]));
}

function printTimestamp(date: TomlDate, finer: readonly unknown[]): Bytes {
  const groups = [date, ...finer].map((each) =>
    String(each instanceof Date ? each.getUTCMilliseconds() : 0).padStart(3, "0"),
  );
  const fraction = groups.join("").replace(/(000)+$/, "");
  return date.toISOString().replace(/\.\d{3}/, fraction && `.${fraction}`) as Bytes;
}

function tomlError(problem: string): NixError {
  return evalError(`while parsing TOML: ${toBytes(problem)}`, { kind: "bad-format" });
}
