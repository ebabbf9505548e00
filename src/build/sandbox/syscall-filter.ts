import { constants } from "node:os";
import { koffi } from "../../base/libc.ts";
import { PRCTL } from "./kernel.ts";
import type { Script } from "./script.ts";

/** The system calls of one instruction set. A machine may run a 32-bit one beside its own. */
interface Abi {
  readonly id: number;
  /** The calls that set a file's mode, by which of their arguments is the mode. */
  readonly modeSecond: readonly number[];
  readonly modeThird: readonly number[];
  /** The first of the six calls that get and set extended attributes. */
  readonly firstAttributeCall: number;
}

const FCHMODAT2 = 452;
const NEWER_ATTRIBUTE_CALLS = [463, 464];

const ABIS: readonly Abi[] =
  process.arch === "arm64"
    ? [
        { id: 0xc00000b7, modeSecond: [52], modeThird: [53, FCHMODAT2], firstAttributeCall: 5 },
        { id: 0x40000028, modeSecond: [15, 94], modeThird: [333, FCHMODAT2], firstAttributeCall: 226 },
      ]
    : [
        { id: 0xc000003e, modeSecond: [90, 91], modeThird: [268, FCHMODAT2], firstAttributeCall: 188 },
        { id: 0x40000003, modeSecond: [15, 94], modeThird: [306, FCHMODAT2], firstAttributeCall: 226 },
      ];

/** Classic BPF: an operation, how far to skip if its test holds and if it does not, and an operand. */
type Instruction = readonly [operation: number, skipIfTrue: number, skipIfFalse: number, operand: number];

const OFFSET = { call: 0, abi: 4, second: 24, third: 32 };
const X32_BIT = 0x40000000;
const SETUID_OR_SETGID = 0o6000;
const FILTER_MODE = 2;

const load = (offset: number): Instruction => [0x20, 0, 0, offset];
const clearBits = (bits: number): Instruction => [0x54, 0, 0, ~bits >>> 0];
const ifEqual = (value: number, then: Instruction[]): Instruction[] => [[0x15, 0, then.length, value], ...then];
const ifAnyBit = (bits: number, then: Instruction[]): Instruction[] => [[0x45, 0, then.length, bits], ...then];
const refuse = (errno: number): Instruction => [0x06, 0, 0, 0x50000 | errno];
const ALLOW: Instruction = [0x06, 0, 0, 0x7fff0000];

function rulesFor({ id, modeSecond, modeThird, firstAttributeCall }: Abi): Instruction[] {
  const { EPERM, ENOTSUP } = constants.errno;
  const checkMode = (offset: number): Instruction[] => [
    load(offset),
    ...ifAnyBit(SETUID_OR_SETGID, [refuse(EPERM)]),
    ALLOW,
  ];
  const attributeCalls = [0, 1, 2, 3, 4, 5].map((index) => firstAttributeCall + index);
  return ifEqual(id, [
    load(OFFSET.call),
    clearBits(X32_BIT),
    ...modeSecond.flatMap((call) => ifEqual(call, checkMode(OFFSET.second))),
    ...modeThird.flatMap((call) => ifEqual(call, checkMode(OFFSET.third))),
    ...[...attributeCalls, ...NEWER_ATTRIBUTE_CALLS].flatMap((call) => ifEqual(call, [refuse(ENOTSUP)])),
    ALLOW,
  ]);
}

function assemble(instructions: readonly Instruction[]): Buffer {
  const code = Buffer.alloc(instructions.length * 8);
  for (const [index, [operation, skipIfTrue, skipIfFalse, operand]] of instructions.entries()) {
    code.writeUInt32LE((operation | (skipIfTrue << 16) | (skipIfFalse << 24)) >>> 0, index * 8);
    code.writeUInt32LE(operand, index * 8 + 4);
  }
  return code;
}

const FILTER = assemble([load(OFFSET.abi), ...ABIS.flatMap(rulesFor), refuse(constants.errno.ENOSYS)]);

/** From now on, refuses to make a file setuid or setgid or to give it extended attributes: a NAR can hold neither. */
export function filterSyscalls(script: Script): void {
  const program = new BigUint64Array([BigInt(FILTER.length / 8), koffi().address(FILTER)]);
  script.call("filter system calls (see the setting 'filter-syscalls')", "prctl", PRCTL.seccomp, FILTER_MODE, program);
}
