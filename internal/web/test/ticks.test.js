import assert from "node:assert/strict";
import { scene } from "./scene.js";

/** The legend at a share of the way across a chart: the tick, and each line's value. */
async function legendAt(page, name, share) {
  const chart = page.getByRole("group", { name });
  const area = chart.locator(".u-over");
  const { width } = await area.boundingBox();
  await area.hover({ position: { x: 2 + share * (width - 4), y: 20 } });
  await page.evaluate(() => new Promise(requestAnimationFrame));
  return chart.locator(".u-value").allTextContents();
}

scene("a steered system's ticks are charted live, after a reload, and anew after a restart", {}, async ({ page, api }) => {
  const model = { kind: "linear", delays: 0 };
  const { id } = await api("sessions", { kind: "system", name: "rig", states: ["y", "z"], inputs: ["u"], model });
  const inputs = Array.from({ length: 50 }, (_, k) => [Math.sin(k * k)]);
  const states = [[0, 0]];
  for (const [k, [u]] of inputs.entries()) states.push([0.9 * states[k][0] + u, states[k][0]]);
  await api(`sessions/${id}/samples`, { episodes: [{ states, inputs }] });
  const tick = (fields) => api(`sessions/${id}/tick`, { input_bounds: [-1, 1], ...fields });
  await page.getByRole("button", { name: "rig" }).click();
  await page.getByRole("heading", { name: "Try a set point" }).waitFor();
  assert.equal(await page.getByText("The loop, tick by tick").isVisible(), false);

  await tick({ state: [0, 0], reference: [2, 3] });
  await tick({ state: [0.5, 0], applied: [0.5] });
  await tick({ state: [0.7, 0.5], applied: [0.25] });
  await page.getByText("3 ticks in this episode").waitFor();
  assert.deepEqual(await legendAt(page, /Chart of state/, 1), ["2", "0.7", "2"]);
  assert.deepEqual(await legendAt(page, /Chart of input/, 0.5), ["1", "0.25"]);

  await page.reload();
  await page.getByText("3 ticks in this episode").waitFor();
  await page.getByLabel("Measured state").selectOption("z");
  await page.locator('[data-part="tick-states"][aria-description*="to 3."]').waitFor();
  assert.deepEqual(await legendAt(page, /Chart of state/, 1), ["2", "0.5", "3"]);

  await tick({ state: [1, 4], restart: true, weights: [1, 0], horizon: 5 });
  await page.getByText("1 tick in this episode").waitFor();
  assert.deepEqual(await legendAt(page, /Chart of state/, 0), ["0", "4", "–"]);
});
