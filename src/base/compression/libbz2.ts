import { usageError } from "../errors.ts";
import type { Progress, Step } from "./codec.ts";
import { damaged, TRUNCATED } from "./methods.ts";
import { bind, call, type Library, type NativeFunction, structure } from "./native.ts";

/** Offsets in `bz_stream`. */
const STREAM = { size: 80, nextIn: 0, availIn: 8, nextOut: 24, availOut: 32 };

const [RUN, FINISH] = [0, 2];
const [OK, STREAM_END, BAD_MAGIC] = [0, 4, -5];
const DEFAULT_LEVEL = 9;

export function libbz2(): Library | undefined {
  const binding = bind("libbz2.so.1") ?? bind("libbz2.so.1.0");
  if (!binding) return undefined;
  const { declare, addressOf } = binding;
  const startDecoder = declare("int BZ2_bzDecompressInit(void *, int, int)");
  const decode = declare("int BZ2_bzDecompress(void *)");
  const endDecoder = declare("int BZ2_bzDecompressEnd(void *)");
  const startEncoder = declare("int BZ2_bzCompressInit(void *, int, int, int)");
  const encode = declare("int BZ2_bzCompress(void *, int)");
  const endEncoder = declare("int BZ2_bzCompressEnd(void *)");

  /** Here `done` means that one of perhaps several joined streams is complete. */
  const run = async (
    native: NativeFunction<number>,
    stream: Buffer,
    step: Step,
    ...more: number[]
  ): Promise<Progress> => {
    const { input, output } = step;
    stream.writeBigUInt64LE(addressOf(input), STREAM.nextIn);
    stream.writeUInt32LE(input.length, STREAM.availIn);
    stream.writeBigUInt64LE(addressOf(output), STREAM.nextOut);
    stream.writeUInt32LE(output.length, STREAM.availOut);
    const status = await call(native, step.large, stream, ...more);
    if (status < 0) throw damaged("bzip2", status === BAD_MAGIC ? "it is not in that format" : "it is corrupt");
    return {
      read: input.length - stream.readUInt32LE(STREAM.availIn),
      written: output.length - stream.readUInt32LE(STREAM.availOut),
      done: status === STREAM_END,
    };
  };

  return {
    decoder() {
      const stream = structure(STREAM.size);
      startDecoder(stream, 0, 0);
      let betweenStreams = false;
      return {
        async step(step) {
          if (betweenStreams) {
            if (step.input.length === 0) return { read: 0, written: 0, done: true };
            // Zeros may fill up the last block of a tape archive.
            const padding = step.input.findIndex((byte) => byte !== 0);
            if (padding !== 0) return { read: padding < 0 ? step.input.length : padding, written: 0, done: false };
            endDecoder(stream);
            startDecoder(stream, 0, 0);
          }
          const { read, written, done } = await run(decode, stream, step);
          if (read === 0 && written === 0 && !done) throw damaged("bzip2", TRUNCATED);
          betweenStreams = done;
          return { read, written, done: false };
        },
        close: () => void endDecoder(stream),
      };
    },
    encoder({ level = DEFAULT_LEVEL }) {
      const stream = structure(STREAM.size);
      if (startEncoder(stream, level, 0, 0) !== OK)
        throw usageError(`cannot start bzip2 compression at level ${level}`);
      return {
        step: (step) => run(encode, stream, step, step.last ? FINISH : RUN),
        close: () => void endEncoder(stream),
      };
    },
  };
}
