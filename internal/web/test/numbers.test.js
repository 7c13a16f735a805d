import assert from "node:assert/strict";
import { test } from "node:test";
import { evenTicks, padded } from "../static/axis.js";
import { brief, exact, inwards, precise } from "../static/numbers.js";

/** Ranges at every scale, with offsets of up to ten billion times their width. */
function* ranges() {
  for (let power = -40; power <= 60; power++) {
    for (const offset of [0, -0.5, -1, 3.7, 101326, -101326, 1e7, 999999999.5, 1e10]) {
      for (const width of [1, Math.SQRT2, Math.PI, 9.99]) yield [offset * 10 ** power, (offset + width) * 10 ** power];
    }
  }
}

test("an axis holds its data, and its labels are distinct and exact", () => {
  for (const [low, high] of ranges()) {
    const [from, to] = padded(low, high);
    assert.ok(from <= low && high <= to && to - from < 1.5 * (high - low), `${low} to ${high}`);
    const ticks = evenTicks(from, to);
    assert.ok(new Set(ticks).size >= 2 && ticks.length <= 6, `${ticks}`);
    assert.deepEqual(exact(ticks).map(Number), ticks);
  }
  assert.deepEqual(exact(evenTicks(...padded(101326, 101327))), ["101326", "101326.5", "101327"]);
  assert.deepEqual(exact(evenTicks(...padded(0, 4e-9))), ["0", "1e-9", "2e-9", "3e-9", "4e-9"]);
});

test("a flat signal has a range too", () => {
  assert.deepEqual(padded(0, 0), [0, 0.1]);
  assert.deepEqual(padded(-20, -20), [-22, -18]);
});

test("a value keeps the digits in which its signal moves", () => {
  assert.equal(precise(101326.4567, 1, 3), "101326.46");
  assert.equal(precise(101326.4567, 2e5, 3), "101326");
  assert.equal(precise(1700000000.256, 5, 3), "1700000000.26");
  assert.equal(precise(2.99999, 2, 3), "3");
  assert.equal(precise(1.23456e-9, 1, 3), "1.23e-9");
  assert.equal(precise(123456789, 1e9, 3), "1.23e+8");
  assert.equal(brief(101326.4), "101326");
});

test("bounds are rounded inwards, and stay apart", () => {
  for (const [low, high] of ranges()) {
    const [from, to] = inwards(low, high);
    assert.ok(low <= from && to <= high && to - from > 0.97 * (high - low), `${low} to ${high}`);
  }
  assert.deepEqual(inwards(-0.9999902065507035, 0.9999118601072672), [-0.99, 0.99]);
  assert.deepEqual(inwards(101326.00123456, 101326.00987654), [101326.00124, 101326.00987]);
  assert.deepEqual(inwards(0.001, 1013.25), [0.001, 1013.25]);
  assert.deepEqual(inwards(1 / 3, 1 / 3), [1 / 3, 1 / 3]);
  assert.deepEqual(inwards(0.3, 0.1 + 0.2), [0.3, 0.1 + 0.2]);
});
