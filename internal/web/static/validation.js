// A validation's scores, beside that of predicting no change.
import { counted, make } from "./dom.js";
import { brief } from "./numbers.js";

/** @param {HTMLElement} element @param {import("./api.js").Schemas["Validation"]} result @param {string} source */
export function showScores(element, { samples, one_step, hold_last, rollout }, source) {
  const scores = { "One step ahead": one_step, "Hold the last value": hold_last, "Free run": rollout };
  const rows = Object.entries(scores).flatMap(([name, score]) => {
    if (!score) return [];
    const bar = make("div", { className: score === hold_last ? "bar baseline" : "bar" });
    bar.dataset.rmse = String(score.rmse ?? 0);
    const value = score.rmse == null ? `diverged at step ${score.diverged_step}` : brief(score.rmse);
    return [make("tr", {}, make("th", { scope: "row" }, name), make("td", {}, value), make("td", {}, bar))];
  });
  const caption = make("caption", {}, `Root-mean-square error over ${counted(samples, "sample")} of ${source}.`);
  element.replaceChildren(make("table", { className: "scores" }, caption, ...rows));
  scaleBars();
}

/** All bars on the page have one scale, so that compared sessions can be read together. */
export function scaleBars() {
  const bars = [...document.querySelectorAll("div")].filter((div) => div.dataset.rmse);
  const largest = Math.max(...bars.map((bar) => Number(bar.dataset.rmse)));
  for (const bar of bars) bar.style.width = `${(100 * Number(bar.dataset.rmse)) / largest || 0}%`;
}
