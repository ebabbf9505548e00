import { type Bytes, bufferOf, bytesOf, decodeText, encodeText } from "../../base/bytes.ts";
import { type Dialect, protocolError, type WireReader } from "./reader.ts";
import { WireWriter } from "./writer.ts";

/** How one type travels. Client and server share these, so each layout is stated once. */
export interface Codec<T> {
  read(reader: WireReader): Promise<T>;
  write(writer: WireWriter, value: T): void;
}

export type ValueOf<C> = C extends Codec<infer T> ? T : never;

export function encode<T>(dialect: Dialect, codec: Codec<T>, value: T): Buffer {
  const writer = new WireWriter(dialect);
  codec.write(writer, value);
  return writer.finish();
}

/** A type that travels as another does. */
export function via<Raw, T>(
  raw: Codec<Raw>,
  parse: (raw: Raw, dialect: Dialect) => T,
  print: (value: T, dialect: Dialect) => Raw,
): Codec<T> {
  return {
    read: async (reader) => parse(await raw.read(reader), reader.dialect),
    write: (writer, value) => raw.write(writer, print(value, writer.dialect)),
  };
}

const buffer: Codec<Buffer> = { read: (reader) => reader.string(), write: (writer, value) => writer.string(value) };

export const number: Codec<number> = {
  read: (reader) => reader.number(),
  write: (writer, value) => writer.number(value),
};
export const boolean: Codec<boolean> = via(number, Boolean, Number);
export const text: Codec<string> = via(buffer, decodeText, encodeText);
export const bytes: Codec<Bytes> = via<Buffer, Bytes>(buffer, bytesOf, bufferOf);
export const nothing: Codec<void> = { read: async () => {}, write: () => {} };

/** A field that no longer means anything. */
export function unused<T>(codec: Codec<T>, value: T): Codec<void> {
  return via<T, void>(
    codec,
    () => {},
    () => value,
  );
}

/** Zero stands for "not known". */
export const optionalNumber: Codec<number | undefined> = via(
  number,
  (value) => value || undefined,
  (value) => value ?? 0,
);

/** The empty string stands for "none". */
export function optionalText<T>(
  parse: (raw: string, dialect: Dialect) => T,
  print: (value: T) => string,
): Codec<T | undefined> {
  return via(
    text,
    (raw, dialect) => (raw === "" ? undefined : parse(raw, dialect)),
    (value) => (value === undefined ? "" : print(value)),
  );
}

/** A flag, and the value if the flag is set. */
export function maybe<T>(codec: Codec<T>): Codec<T | undefined> {
  return {
    read: async (reader) => ((await reader.number()) ? codec.read(reader) : undefined),
    write(writer, value) {
      writer.number(value === undefined ? 0 : 1);
      if (value !== undefined) codec.write(writer, value);
    },
  };
}

/** One of `values`, by its index. */
export function oneOf<const T>(what: string, values: readonly T[]): Codec<T> {
  const parse = (index: number): T => {
    if (index >= values.length) throw protocolError(`invalid ${what} ${index}`);
    return values[index] as T;
  };
  return via(number, parse, (value) => values.indexOf(value));
}

export function list<T>(item: Codec<T>): Codec<readonly T[]> {
  return {
    async read(reader) {
      const items: T[] = [];
      for (let left = await reader.length("items"); left > 0; left--) items.push(await item.read(reader));
      return items;
    },
    write(writer, items) {
      writer.number(items.length);
      for (const each of items) item.write(writer, each);
    },
  };
}

export function set<T extends string>(item: Codec<T>): Codec<readonly T[]> {
  const sorted = (items: readonly T[]): T[] => [...new Set(items)].sort();
  return via<readonly T[], readonly T[]>(list(item), sorted, sorted);
}

export function map<K, V>(key: Codec<K>, value: Codec<V>): Codec<ReadonlyMap<K, V>> {
  return via(
    list(record({ key, value }) as unknown as Codec<{ key: K; value: V }>),
    (pairs): ReadonlyMap<K, V> => new Map(pairs.map((pair) => [pair.key, pair.value])),
    (entries) => [...entries].map(([key, value]) => ({ key, value })),
  );
}

type Fields = Record<string, Codec<unknown>>;
type Values<F extends Fields> = { readonly [K in keyof F]: ValueOf<F[K]> };
type Omissible<F extends Fields> = { [K in keyof F]: undefined extends ValueOf<F[K]> ? K : never }[keyof F];
type RecordOf<F extends Fields> = Omit<Values<F>, Omissible<F>> & Partial<Pick<Values<F>, Omissible<F>>>;

/** The fields, in the order in which they are written here. */
export function record<F extends Fields>(fields: F): Codec<RecordOf<F>> {
  const entries = Object.entries(fields);
  return {
    async read(reader) {
      const result: Record<string, unknown> = {};
      for (const [name, codec] of entries) {
        const value = await codec.read(reader);
        if (value !== undefined) result[name] = value;
      }
      return result as RecordOf<F>;
    },
    write(writer, value) {
      for (const [name, codec] of entries) codec.write(writer, (value as Record<string, unknown>)[name]);
    },
  };
}

/** A field that earlier versions of the protocol lack. */
export function since<T>(version: number, codec: Codec<T>, fallback: T): Codec<T> {
  return {
    read: async (reader) => (reader.dialect.version >= version ? codec.read(reader) : fallback),
    write: (writer, value) => writer.dialect.version >= version && codec.write(writer, value),
  };
}

export interface Operation<Request, Reply> {
  readonly code: number;
  readonly request: Codec<Request>;
  readonly reply: Codec<Reply>;
}

export function operation<Request, Reply>(
  code: number,
  request: Codec<Request>,
  reply: Codec<Reply>,
): Operation<Request, Reply> {
  return { code, request, reply };
}

export function encodeRequest<Request>(dialect: Dialect, op: Operation<Request, unknown>, request: Request): Buffer {
  const writer = new WireWriter(dialect).number(op.code);
  op.request.write(writer, request);
  return writer.finish();
}
