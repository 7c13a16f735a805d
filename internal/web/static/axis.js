// The range and the ticks of a chart's y axis. uPlot's own lose their digits at a large offset or an extreme scale.
import { decimal, placeOf, roundDown, roundUp } from "./numbers.js";

/** Below this share of its size, a signal's motion is taken for rounding. */
const FLAT = 1e-11;

/** Round ends with some room around the data, but not across zero. @param {number} low @param {number} high @returns {[number, number]} */
export function padded(low, high) {
  const size = Math.max(Math.abs(low), Math.abs(high));
  const span = high - low > FLAT * size ? high - low : size || 1;
  const place = placeOf(span) - 1;
  const from = roundDown(low - span / 10, place);
  const to = roundUp(high + span / 10, place);
  if (low >= 0) return [Math.max(from, 0), to];
  return [from, high <= 0 ? Math.min(to, 0) : to];
}

/** Two to six round numbers within a range. @param {number} low @param {number} high */
export function evenTicks(low, high) {
  const least = (high - low) / 5;
  const place = placeOf(least);
  const digit = [1, 2, 5].find((each) => decimal(each, place) >= least) ?? 10;
  const first = Math.floor(low / decimal(digit, place));
  const ticks = Array.from({ length: 8 }, (_, i) => decimal((first + i) * digit, place));
  return ticks.filter((tick) => low <= tick && tick <= high);
}

/** Up to six powers of ten within a range. @param {number} low @param {number} high */
export function decades(low, high) {
  const first = Math.ceil(Math.log10(low));
  const last = Math.floor(Math.log10(high));
  const stride = Math.max(1, Math.ceil((last - first) / 5));
  return Array.from({ length: Math.floor((last - first) / stride) + 1 }, (_, i) => decimal(1, last - i * stride)).reverse();
}
