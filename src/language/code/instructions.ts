/**
 * Nix code is compiled to an array of 32-bit words, and evaluated from there: it needs no decoding when it comes from
 * the cache, and gives the garbage collector nothing to do.
 *
 * An instruction stands for one expression. It is its operation, its offset in the source, and the operands listed
 * here. A subexpression is the address of its instruction, a name is an index into the module's names, and `memo` is
 * an index under which the evaluator keeps what it makes of the instruction when it first meets it.
 *
 * Variables live in frames, and are found by `depth` (how many frames out) and `slot`. A call makes a frame. A `let`,
 * `with` or `rec` takes slots in the current one if it runs right away; inside a thunk it makes one of `frameSize`.
 */
export enum Op {
  /** depth, slot */
  Variable,
  /** memo, ConstantKind, and two operands that the kind explains */
  Constant,
  /** memo, name, parameter, body, frameSize, taken, ellipsis, count (-1 without a pattern), (name, offset, default)… */
  Lambda,
  /** depth and slot of the innermost `with`, name */
  WithVariable,
  /** subject, name, and the index at which the name was found last time */
  Select,
  /** subject, expression */
  SelectComputed,
  /** subject, default, count, path…, in which a computed name is the negated address of its expression */
  SelectOr,
  /** subject, unused, count, path… */
  Has,
  /** name, source. For `inherit (source) name`; its thunk holds the source's value in place of a frame. */
  Inherit,
  /** callee, argument */
  Call1,
  /** callee, two arguments */
  Call2,
  /** callee, three arguments */
  Call3,
  /** count, items… */
  List,
  /** memo, Bindings */
  Set,
  /** memo, Bindings, frameSize, firstSlot */
  RecursiveSet,
  /** body, Bindings, frameSize, firstSlot */
  Let,
  /** Not an expression. The three counts, then (name, offset, value)…, (computed name, offset, value)…, sources… */
  Bindings,
  /** body, subject, frameSize, slot, and the depth and slot (or 0) of the next `with` out */
  With,
  /** condition, consequent, alternative */
  If,
  /** condition, body, a constant with the condition's text */
  Assert,
  /** operand */
  Not,
  /** count, parts… */
  String,
  /** count, parts… */
  Path,
  /** expression, an index into the module's watched steps. Only under the debugger, or to trace calls. */
  Watch,

  // Each of these has a left and a right operand.
  Equal,
  NotEqual,
  And,
  Or,
  Implies,
  Update,
  Concatenate,
  Plus,
  Subtract,
  Multiply,
  Divide,
  LessThan,
}

export enum ConstantKind {
  /** These four give the start and end of their text in the module's. */
  String,
  Path,
  Integer,
  Float,
  /** The name of a global variable, or of a member of `builtins`. */
  Global,
  Builtin,
  EmptyList,
  /** `__curPos` */
  Position,
}

/** Where an instruction's parts are, from its address. */
export const OFFSET = 1;
export const OPERANDS = 2;

/** In place of a name or a subexpression that is not there. */
export const NONE = -1;

/** The words that a module starts with. */
export enum Header {
  Entry,
  MemoCount,
  NameCount,
  /** The address of the start and end of each name in the module's text. */
  Names,
  Size,
}

/** The compiled form of one source. It does not depend on where the source is. */
export interface Module {
  readonly words: Int32Array;
  /** Its names and literals, as bytes. */
  readonly text: string;
}
