// Nix's JSON takes a float's digits from Loitsch's Grisu2, which now and then gives more than the fewest that would do.
// They can end up in a derivation, so JavaScript's own cannot stand in.

const WORD = 64;
/** Scaling brings a number's binary exponent to between this and -32, by every eighth power of ten. */
const LOWEST_EXPONENT = -60;
const LOWEST_POWER = -300;
const POWER_STEP = 8;
/** More decimal places than any float needs on either side of its point, once it is scaled. */
const PLACES = 20;

/** For a finite number above 0: digits that read back as it, and the power of ten of the first. */
export function grisuDigits(value: number): { digits: string; power: number } {
  const { low, middle, high, exponent } = neighbourhood(value);
  const wanted = Math.ceil((LOWEST_EXPONENT - exponent - 1) * Math.log10(2));
  const scale = LOWEST_POWER + POWER_STEP * Math.ceil((wanted - LOWEST_POWER) / POWER_STEP);
  const factor = powerOfTen(scale);
  const scaled = (number: bigint, margin: bigint): bigint =>
    (((number * factor.mantissa + (1n << 63n)) >> 64n) + margin) * 10n ** BigInt(PLACES);
  const [least, target, most] = [scaled(low, 1n), scaled(middle, 0n), scaled(high, -1n)];

  // The coarsest decimal place with a multiple in range; of those multiples, the nearest.
  let place = PLACES;
  let unit = (1n << BigInt(-(exponent + factor.exponent + WORD))) * 10n ** BigInt(2 * PLACES);
  for (; most - (most % unit) < least; place--) unit /= 10n;
  let count = most / unit;
  while ((count - 1n) * unit >= least && (2n * count - 1n) * unit > 2n * target) count--;
  const digits = String(count);
  return { digits, power: place - scale + digits.length - 1 };
}

/** A float and the points halfway to its neighbours, as multiples of one power of two, the highest with 64 bits. */
function neighbourhood(value: number): { low: bigint; middle: bigint; high: bigint; exponent: number } {
  const bits = new BigUint64Array(Float64Array.of(value).buffer)[0]!;
  const biased = Number(bits >> 52n);
  const fraction = BigInt.asUintN(52, bits);
  const quarters = 4n * (biased === 0 ? fraction : fraction + (1n << 52n));
  const shift = BigInt(WORD - bitLength(quarters + 2n));
  return {
    low: (quarters - (fraction === 0n && biased > 1 ? 1n : 2n)) << shift,
    middle: quarters << shift,
    high: (quarters + 2n) << shift,
    exponent: Math.max(biased, 1) - 1077 - Number(shift),
  };
}

/** Rounded to 64 bits. */
function powerOfTen(power: number): { mantissa: bigint; exponent: number } {
  const spare = 2048;
  const size = 10n ** BigInt(Math.abs(power));
  const exact = power < 0 ? (1n << BigInt(spare)) / size : size << BigInt(spare);
  const excess = bitLength(exact) - WORD;
  return { mantissa: ((exact >> BigInt(excess - 1)) + 1n) >> 1n, exponent: excess - spare };
}

function bitLength(number: bigint): number {
  return number.toString(2).length;
}
