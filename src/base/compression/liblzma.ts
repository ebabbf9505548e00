import { availableParallelism } from "node:os";
import { usageError } from "../errors.ts";
import type { Codec } from "./codec.ts";
import { damaged, TRUNCATED } from "./methods.ts";
import { bind, call, type Library, structure } from "./native.ts";

/** Offsets in `lzma_stream` and `lzma_mt`. */
const STREAM = { size: 136, nextIn: 0, availIn: 8, nextOut: 24, availOut: 32 };
const THREADING = { size: 128, threads: 4, preset: 20, check: 32 };

const [RUN, FINISH] = [0, 3];
const [OK, STREAM_END] = [0, 1];
const CONCATENATED = 8;
const CRC64 = 4;
const DEFAULT_LEVEL = 6;
/** The highest preset needs 65 MiB to decode; a header could ask for 4 GiB. */
const MEMORY_LIMIT = 1600 << 20;

const PROBLEMS: Record<number, string> = {
  5: "there is not enough memory",
  6: "it needs too much memory",
  7: "it is not in that format",
  10: TRUNCATED,
};

export function liblzma(): Library | undefined {
  const binding = bind("liblzma.so.5");
  if (!binding) return undefined;
  const { declare, addressOf } = binding;
  const startDecoder = declare("int lzma_stream_decoder(void *, uint64_t, uint32_t)");
  const startEncoder = declare("int lzma_easy_encoder(void *, uint32_t, int)");
  const code = declare("int lzma_code(void *, int)");
  const end = declare<void>("void lzma_end(void *)");

  const codec = (stream: Buffer): Codec => ({
    async step({ input, output, last, large }) {
      stream.writeBigUInt64LE(addressOf(input), STREAM.nextIn);
      stream.writeUInt32LE(input.length, STREAM.availIn);
      stream.writeBigUInt64LE(addressOf(output), STREAM.nextOut);
      stream.writeUInt32LE(output.length, STREAM.availOut);
      const status = await call(code, large, stream, last ? FINISH : RUN);
      if (status !== OK && status !== STREAM_END) throw damaged("xz", PROBLEMS[status] ?? "it is corrupt");
      return {
        read: input.length - stream.readUInt32LE(STREAM.availIn),
        written: output.length - stream.readUInt32LE(STREAM.availOut),
        done: status === STREAM_END,
      };
    },
    close: () => end(stream),
  });

  const startThreadedEncoder = (stream: Buffer, level: number): number => {
    const options = structure(THREADING.size);
    options.writeUInt32LE(availableParallelism(), THREADING.threads);
    options.writeUInt32LE(level, THREADING.preset);
    options.writeUInt32LE(CRC64, THREADING.check);
    return declare("int lzma_stream_encoder_mt(void *, void *)")(stream, options);
  };

  return {
    decoder() {
      const stream = structure(STREAM.size);
      if (startDecoder(stream, MEMORY_LIMIT, CONCATENATED) !== OK) throw damaged("xz", PROBLEMS[5]);
      return codec(stream);
    },
    encoder({ level = DEFAULT_LEVEL, parallel }) {
      const stream = structure(STREAM.size);
      const status = parallel ? startThreadedEncoder(stream, level) : startEncoder(stream, level, CRC64);
      if (status !== OK) throw usageError(`cannot start xz compression at level ${level}`);
      return codec(stream);
    },
  };
}
