import type { Key } from "../symbols.ts";

/** The variables that one construct binds, in consecutive slots. A `with` has one slot and no names. */
export interface Scope {
  readonly keys: readonly Key[] | "with";
  /** How many frames enclose its own. */
  readonly level: number;
  readonly firstSlot: number;
  readonly outer: Scope | undefined;
}

export interface Place {
  readonly level: number;
  readonly slot: number;
  /** The place that the same name, or `with`, has further out. */
  readonly shadowed: Place | undefined;
}

/** Keeps track of what is in scope during compilation, and hands out slots. */
export class Scopes {
  innermost: Scope | undefined;
  innermostWith: Place | undefined;
  private readonly places = new Map<Key, Place | undefined>();
  /** The size so far of each open frame, outermost first. Slot 0 is for the enclosing frame. */
  private readonly frames = [1];

  get level(): number {
    return this.frames.length - 1;
  }

  openFrame(): void {
    this.frames.push(1);
  }

  /** Gives its size. */
  closeFrame(): number {
    return this.frames.pop()!;
  }

  /** Gives the first slot. */
  enter(keys: Scope["keys"]): number {
    const { level } = this;
    const firstSlot = this.frames[level]!;
    this.innermost = { keys, level, firstSlot, outer: this.innermost };
    if (keys === "with") {
      this.innermostWith = { level, slot: firstSlot, shadowed: this.innermostWith };
    } else {
      for (let index = 0; index < keys.length; index++) {
        const key = keys[index]!;
        this.places.set(key, { level, slot: firstSlot + index, shadowed: this.places.get(key) });
      }
    }
    this.frames[level] = firstSlot + (keys === "with" ? 1 : keys.length);
    return firstSlot;
  }

  leave(): void {
    const { keys, outer } = this.innermost!;
    this.innermost = outer;
    if (keys === "with") this.innermostWith = this.innermostWith?.shadowed;
    else
      for (let index = 0; index < keys.length; index++)
        this.places.set(keys[index]!, this.find(keys[index]!)?.shadowed);
  }

  find(key: Key): Place | undefined {
    return this.places.get(key);
  }

  visible(): Key[] {
    return [...this.places.keys()].filter((key) => this.find(key));
  }
}
