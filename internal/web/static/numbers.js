// Numbers as text, each with the digits that its use needs.

/** The power of ten of a number's first digit. @param {number} value */
export const placeOf = (value) => Number(value.toExponential().split("e")[1]);

/** A count of units of a power of ten, without the noise of a product. @param {number} count @param {number} place */
export const decimal = (count, place) => Number(`${count}e${place}`);

/** The significant digits that it takes to write a number. @param {number} value */
export const digitsOf = (value) => Math.abs(value).toExponential().split("e")[0].replace(".", "").length;

/** @param {number} value */
const isExtreme = (value) => value !== 0 && (Math.abs(value) < 1e-3 || Math.abs(value) >= 1e6);

/** A size, such as an error or a gap. It is too coarse for a signal, which may have an offset. @param {number} value */
export function brief(value) {
  if (isExtreme(value)) return value.toExponential(1);
  return Math.abs(value) >= 1000 ? value.toFixed(0) : String(Number(value.toPrecision(3)));
}

/**
 * A signal's value, to a hundredth of the span over which it moves, and to the least digits given.
 * @param {number} value @param {number} span @param {number} least
 */
export function precise(value, span, least) {
  const needed = span > 0 ? placeOf(value) - placeOf(span) + 3 : 0;
  const whole = isExtreme(value) ? 0 : placeOf(value) + 1; // zeros in place of digits would pass for exact
  const digits = Math.min(Math.max(needed, whole, least), 15);
  const rounded = Number(value.toPrecision(digits));
  return isExtreme(rounded) && digits !== placeOf(rounded) + 1 ? exact([rounded])[0] : String(rounded);
}

/** Numbers with all their digits, in one notation. @param {number[]} values */
export function exact(values) {
  const plain = values.map(String);
  const powers = values.map((value) => (value === 0 ? "0" : value.toExponential()));
  const shorter = powers.join("").length <= plain.join("").length;
  return shorter && isExtreme(Math.max(...values.map(Math.abs))) ? powers : plain;
}

/** The next multiple of a power of ten, at or above a value. @param {number} value @param {number} place */
export function roundUp(value, place) {
  const count = Math.round(value / 10 ** place);
  return decimal(decimal(count, place) < value ? count + 1 : count, place);
}

/** @param {number} value @param {number} place */
export const roundDown = (value, place) => 0 - roundUp(-value, place); // never −0

/** A range with short ends, each moved inwards by at most a hundredth of its width. @param {number} low @param {number} high */
export function inwards(low, high) {
  const place = placeOf(high - low) - 2;
  // An end that is short already is likely the plant's own limit.
  const from = digitsOf(low) <= 6 ? low : roundUp(low, place);
  const to = digitsOf(high) <= 6 ? high : roundDown(high, place);
  return low <= from && from < to && to <= high ? [from, to] : [low, high];
}
