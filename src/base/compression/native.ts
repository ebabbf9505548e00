import { koffi } from "../libc.ts";
import type { Codec } from "./codec.ts";
import type { CompressOptions } from "./methods.ts";

/** A method's shared library. */
export interface Library {
  decoder(): Codec;
  encoder(options: CompressOptions): Codec;
}

export interface NativeFunction<T> {
  (...args: unknown[]): T;
  async(...args: unknown[]): void;
}

/** What a binding needs of a loaded library. */
export interface Binding {
  /** Looks a function up by its C prototype. */
  declare<T = number>(prototype: string): NativeFunction<T>;
  addressOf(data: Uint8Array): bigint;
}

/** Undefined where the library is missing, or on a machine whose structures we do not know how to lay out. */
export function bind(file: string): Binding | undefined {
  if (process.arch !== "x64" && process.arch !== "arm64") return undefined;
  try {
    // Newer Nodes export a zstd of their own, to which the library's inner calls would otherwise go.
    const library = koffi().load(file, { deep: true });
    return {
      declare: <T>(prototype: string) => library.func(prototype) as NativeFunction<T>,
      addressOf: (data) => (data.length === 0 ? 0n : koffi().address(data)),
    };
  } catch {
    return undefined;
  }
}

/** Calls a C function, in Node's thread pool if it has much to do. */
export function call<T>(native: NativeFunction<T>, large: boolean, ...args: unknown[]): T | Promise<T> {
  if (!large) return native(...args);
  return new Promise((resolve, reject) => {
    native.async(...args, (error: Error | null, result: T) => (error ? reject(error) : resolve(result)));
  });
}

/** Zeroed memory that stays where it is, for a structure that C keeps a pointer to. */
export function structure(size: number): Buffer {
  return Buffer.from(new ArrayBuffer(size));
}
