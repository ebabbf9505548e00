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

/** The shortest digits that read back as the same float, in the layout of Nix's JSON. */
export function formatJsonFloat(value: number): string {
  if (!Number.isFinite(value)) return "null";
  const size = Math.abs(value);
  const [digits = "", exponent] = size.toExponential().split("e");
  const power = Number(exponent);
  if (power < -4 || power >= 15) return signOf(value) + scientific(digits, power);
  return signOf(value) + (Number.isInteger(size) ? `${size}.0` : String(size));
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
