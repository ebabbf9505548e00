import { availableParallelism } from "node:os";
import { hasGnuLibc } from "../libc.ts";
import type { Progress, Step } from "./codec.ts";
import { damaged, TRUNCATED } from "./methods.ts";
import { bind, call, type Library, type NativeFunction, structure } from "./native.ts";

/** Offsets in `ZSTD_inBuffer` and `ZSTD_outBuffer`. */
const BUFFER = { size: 24, data: 0, length: 8, position: 16 };

const [CONTINUE, END] = [0, 2];
const [LEVEL, CHECKSUM, WORKERS] = [100, 201, 400];

export function libzstd(): Library | undefined {
  // Only the GNU C library can keep this library's symbols apart from those of the zstd inside Node.
  if ("zstd" in process.versions && !hasGnuLibc()) return undefined;
  const binding = bind("libzstd.so.1");
  if (!binding) return undefined;
  const { declare, addressOf } = binding;
  const createDecoder = declare<unknown>("void *ZSTD_createDCtx()");
  const freeDecoder = declare("intptr_t ZSTD_freeDCtx(void *)");
  const decode = declare("intptr_t ZSTD_decompressStream(void *, void *, void *)");
  const createEncoder = declare<unknown>("void *ZSTD_createCCtx()");
  const freeEncoder = declare("intptr_t ZSTD_freeCCtx(void *)");
  const configure = declare("intptr_t ZSTD_CCtx_setParameter(void *, int, int)");
  const encode = declare("intptr_t ZSTD_compressStream2(void *, void *, void *, int)");
  const errorName = declare<string>("const char *ZSTD_getErrorName(intptr_t)");

  const describe = (data: Uint8Array): Buffer => {
    const buffer = structure(BUFFER.size);
    buffer.writeBigUInt64LE(addressOf(data), BUFFER.data);
    buffer.writeUInt32LE(data.length, BUFFER.length);
    return buffer;
  };

  /** Here `done` means that a frame is complete. */
  const run = async (
    native: NativeFunction<number>,
    state: unknown,
    step: Step,
    ...more: number[]
  ): Promise<Progress> => {
    const [input, output] = [describe(step.input), describe(step.output)];
    const remaining = await call(native, step.large, state, output, input, ...more);
    if (remaining < 0) throw damaged("zstd", errorName(remaining));
    const [read, written] = [input.readUInt32LE(BUFFER.position), output.readUInt32LE(BUFFER.position)];
    return { read, written, done: remaining === 0 };
  };

  return {
    decoder() {
      const state = createDecoder();
      let betweenFrames = false;
      return {
        async step(step) {
          if (betweenFrames && step.input.length === 0) return { read: 0, written: 0, done: true };
          const { read, written, done } = await run(decode, state, step);
          if (read === 0 && written === 0 && !done) throw damaged("zstd", TRUNCATED);
          betweenFrames = done;
          return { read, written, done: false };
        },
        close: () => void freeDecoder(state),
      };
    },
    encoder({ level, parallel }) {
      const state = createEncoder();
      configure(state, CHECKSUM, 1);
      if (level !== undefined) configure(state, LEVEL, level);
      if (parallel) configure(state, WORKERS, availableParallelism());
      return {
        async step(step) {
          const progress = await run(encode, state, step, step.last ? END : CONTINUE);
          return { ...progress, done: progress.done && step.last };
        },
        close: () => void freeEncoder(state),
      };
    },
  };
}
