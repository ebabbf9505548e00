import { memoize } from "../concurrency.ts";
import { libbz2 } from "./libbz2.ts";
import { liblzma } from "./liblzma.ts";
import { libzstd } from "./libzstd.ts";
import type { Compression } from "./methods.ts";
import type { Library } from "./native.ts";

const LOADERS: Partial<Record<Compression, () => Library | undefined>> = { xz: liblzma, zstd: libzstd, bzip2: libbz2 };

/** Nearly every Linux has these libraries, since its package manager needs them. */
export const findLibrary: (method: Compression) => Library | undefined = memoize((method) => LOADERS[method]?.());
