import type { Environment } from "../directories.ts";
import { FirnError } from "../errors.ts";
import { findPrograms } from "../find-programs.ts";
import { type ByteStream, collect } from "../streams.ts";
import { type Compression, type CompressOptions, damaged } from "./methods.ts";
import { feed } from "./through.ts";

export interface Program {
  readonly method: Compression;
  readonly file: string;
}

/** Each of these methods has a program of its own name. */
export function findProgram(env: Environment, method: Compression): Program | undefined {
  const [file] = findPrograms(env, method);
  return file === undefined ? undefined : { method, file };
}

export async function* runProgram(program: Program, job: "decompress" | CompressOptions, data: ByteStream): ByteStream {
  const { method, file } = program;
  const flags = job === "decompress" ? ["-d"] : compressionFlags(method, job);
  const child = process.getBuiltinModule("node:child_process").spawn(file, ["-c", ...flags], { env: {} });
  const status = new Promise<unknown>((resolve) => child.on("error", resolve).on("close", resolve));
  const complaint = collect(child.stderr);
  let sourceError: unknown;
  feed(child.stdin, data).catch((error) => {
    sourceError = error;
    child.kill();
  });
  try {
    yield* child.stdout;
    const succeeded = (await status) === 0;
    if (sourceError) throw sourceError;
    if (succeeded) return;
    const reason = (await complaint).toString().trim().split("\n")[0] || `'${file}' failed`;
    throw job === "decompress" ? damaged(method, reason) : new FirnError(`cannot compress with ${method}: ${reason}`);
  } finally {
    child.kill();
  }
}

function compressionFlags(method: Compression, { level, parallel }: CompressOptions): string[] {
  const flags = level === undefined ? [] : [`-${level}`];
  if (method === "zstd") flags.push("--ultra");
  if (method === "zstd" || method === "xz") flags.push(parallel ? "-T0" : "-T1");
  return flags;
}
