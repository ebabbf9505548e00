import { type Key, nameOf } from "../symbols.ts";
import { Header, type Module, NONE, type Op } from "./instructions.ts";

/** Collects the words, names and text of one module after another, in the same memory, since fresh pages are dear. */
export class Assembler {
  private words = new Int32Array(1 << 16);
  private size: number = Header.Size;
  private memoCount = 0;
  private readonly names = new Map<Key, number>();
  private pieces: string[] = [];
  private textLength = 0;

  /** Starts a module that has these names first. */
  start(names: Iterable<Key>): void {
    this.size = Header.Size;
    this.memoCount = 0;
    this.names.clear();
    this.pieces = [];
    this.textLength = 0;
    for (const key of names) this.names.set(key, this.names.size);
  }

  /** Starts an instruction, and gives its address. Its subexpressions must have been written before. */
  begin(op: Op, offset: number): number {
    this.put(op);
    this.put(offset);
    return this.size - 2;
  }

  /** A whole instruction with two or three operands. */
  instruction(op: Op, offset: number, a: number, b: number, c?: number): number {
    const address = this.begin(op, offset);
    this.put(a);
    this.put(b);
    if (c !== undefined) this.put(c);
    return address;
  }

  put(word: number): void {
    if (this.size === this.words.length) {
      const larger = new Int32Array(this.size * 2);
      larger.set(this.words);
      this.words = larger;
    }
    this.words[this.size++] = word;
  }

  putAll(words: readonly number[]): void {
    for (let index = 0; index < words.length; index++) this.put(words[index]!);
  }

  /** Writes the start and end that `text` gets in the module's. */
  putText(text: string): void {
    this.pieces.push(text);
    this.put(this.textLength);
    this.textLength += text.length;
    this.put(this.textLength);
  }

  name(key: Key | undefined): number {
    if (key === undefined) return NONE;
    const known = this.names.get(key);
    if (known !== undefined) return known;
    this.names.set(key, this.names.size);
    return this.names.size - 1;
  }

  memo(): number {
    return this.memoCount++;
  }

  finish(entry: number): Module {
    const names = this.size;
    for (const key of this.names.keys()) this.putText(nameOf(key));
    const words = this.words.slice(0, this.size);
    words[Header.Entry] = entry;
    words[Header.MemoCount] = this.memoCount;
    words[Header.NameCount] = this.names.size;
    words[Header.Names] = names;
    return { words, text: this.pieces.join("") };
  }
}
