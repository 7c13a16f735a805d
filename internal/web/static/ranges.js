// The range of each input in a log, as the server reads it.
import { call } from "./api.js";

/** @typedef {import("./api.js").Schemas} Schemas */

/** The list hides this page's scratch sessions by their name. One that a closed page has left shows, and can be deleted. */
export const SCRATCH = `Scratch for a log's ranges ${Math.random().toString(36).slice(2)}`;

/**
 * No answer holds a log's inputs, but a validation holds its states. So a scratch system takes the inputs for states, which spares the
 * page a second reader of CSV that would disagree with the server's.
 * @param {Schemas["Session"]} session @param {File} file @param {import("./reading.js").Reading} reading
 * @returns {Promise<number[][]>} the lowest and the highest of each input
 */
export async function inputRanges({ states = [], inputs = [], dt }, file, reading) {
  const names = [...states, ...inputs];
  const { id } = await call("POST", "sessions", {
    kind: "system",
    name: SCRATCH,
    states: names,
    dt,
    model: { kind: "linear", delays: 0, constant: false },
    estimator: { theta0: names.map(() => names.map(() => 0)) }, // a validation needs a model, however bad
  });
  try {
    // The last row's input may be empty, which for a state is a hole.
    const query = { series: "true", adaptive: "false", missing: "skip" };
    const rows = rowsOf(await reading.upload(`sessions/${id}/validate`, file, query));
    return inputs.map((_, j) => rangeOf(rows.map((row) => row[states.length + j])));
  } finally {
    await call("DELETE", `sessions/${id}`);
  }
}

/** `measured` lacks each episode's first row, which is what holding the last value predicts. @param {Schemas["Validation"]} result */
function rowsOf({ measured = [], hold_last: held }) {
  const before = (held?.errors ?? []).map((errors, k) => errors.map((error, j) => measured[k][j] + error));
  return [...measured, ...before];
}

/** To twelve digits, which hides the rounding of those sums. @param {number[]} values */
function rangeOf(values) {
  const ends = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  return ends.map((end) => Number(end.toPrecision(12)));
}
