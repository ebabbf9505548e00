import { decodeText } from "../base/bytes.ts";

/** A line that grows past this is passed on in pieces, so that endless output cannot fill the memory. */
const LONGEST_LINE = 1 << 16;
const NEWLINE = 10;

/** Cuts a program's output into lines of text. */
export class LineSplitter {
  readonly #emit: (line: string) => void;
  #partial: Buffer = Buffer.alloc(0);

  constructor(emit: (line: string) => void) {
    this.#emit = emit;
  }

  write(chunk: Buffer): void {
    const data = this.#partial.length > 0 ? Buffer.concat([this.#partial, chunk]) : chunk;
    const end = data.lastIndexOf(NEWLINE);
    if (end >= 0) for (const line of decodeText(data.subarray(0, end)).split("\n")) this.#emit(line);
    this.#partial = data.subarray(end + 1);
    if (this.#partial.length > LONGEST_LINE) this.flush();
  }

  flush(): void {
    if (this.#partial.length > 0) this.#emit(decodeText(this.#partial));
    this.#partial = Buffer.alloc(0);
  }
}
