import { grisuDigits } from "./grisu.ts";

// Nix prints floats with C's formats, which round an exact tie to the even digit where JavaScript rounds it up.

/** As `%f`, for `toString`. */
export function formatFixed(value: number): string {
  if (!Number.isFinite(value)) return nameOfSpecial(value);
  const size = Math.abs(value);
  return signOf(value) + (size >= 1e21 ? `${BigInt(size)}.000000` : toEven(size.toFixed(6), size.toFixed(100)));
}

/** As `%g`, for printed values. */
export function formatGeneral(value: number): string {
  if (!Number.isFinite(value)) return nameOfSpecial(value);
  const size = Math.abs(value);
  const [rounded = "", exponent] = size.toExponential(5).split("e");
  const digits = toEven(rounded, size.toExponential(100).replace(/e.*/, ""));
  const power = Number(exponent);
  const text =
    power < -4 || power >= 6 ? scientific(String(Number(digits)), power) : String(Number(`${digits}e${power}`));
  return signOf(value) + text;
}

/** Digits that read back as the same float, in the layout of Nix's JSON. */
export function formatJsonFloat(value: number): string {
  if (!Number.isFinite(value)) return "null";
  const { digits, power } = value === 0 ? { digits: "0", power: 0 } : grisuDigits(Math.abs(value));
  if (power < -4 || power >= 15) return signOf(value) + scientific(digits.replace(/^.(?=.)/, "$&."), power);
  if (power < 0) return `${signOf(value)}0.${"0".repeat(-power - 1)}${digits}`;
  return `${signOf(value)}${digits.slice(0, power + 1).padEnd(power + 1, "0")}.${digits.slice(power + 1) || "0"}`;
}

/** `exact` is `rounded` with all its further digits. */
function toEven(rounded: string, exact: string): string {
  const truncated = exact.slice(0, rounded.length);
  return /^50*$/.test(exact.slice(rounded.length)) && /[02468]$/.test(truncated) ? truncated : rounded;
}

function scientific(digits: string, power: number): string {
  return `${digits}e${power < 0 ? "-" : "+"}${String(Math.abs(power)).padStart(2, "0")}`;
}

function signOf(value: number): string {
  return value < 0 || Object.is(value, -0) ? "-" : "";
}

function nameOfSpecial(value: number): string {
  return Number.isNaN(value) ? "nan" : `${signOf(value)}inf`;
}
