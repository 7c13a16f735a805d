import assert from "node:assert/strict";
import { scene } from "./scene.js";

/** In the page: charts a line, and returns the labels as they were painted, and the legend at its last point. */
async function paint([xs, ys]) {
  const { Chart } = await import(new URL("charts.js", document.querySelector("script[type=module]").src).href);
  const chart = new Chart(document.body.appendChild(document.createElement("div")), { x: "step", series: ["y"], height: 140 });
  const { ctx } = chart.plot;
  const { clearRect, fillText } = CanvasRenderingContext2D.prototype;
  let labels = [];
  ctx.clearRect = (...box) => {
    labels = [];
    clearRect.apply(ctx, box);
  };
  ctx.fillText = (text, x, y) => {
    const { actualBoundingBoxLeft, actualBoundingBoxRight } = ctx.measureText(text);
    labels.push({ text, upright: ctx.textAlign === "right", left: x - actualBoundingBoxLeft, right: x + actualBoundingBoxRight });
    fillText.call(ctx, text, x, y);
  };
  chart.show(xs, ys);
  await new Promise(requestAnimationFrame);
  chart.plot.setLegend({ idx: xs.length - 1 });
  const legend = [...chart.plot.root.querySelectorAll(".u-value")].at(-1).textContent;
  const painted = { labels, legend, width: ctx.canvas.width };
  chart.close();
  return painted;
}

scene("a chart's labels are right and whole, at any offset and scale", { deviceScaleFactor: 2 }, async ({ page }) => {
  const cases = [
    [[101326, 101326.99], ["101326", "101326.5", "101327"]],
    [[-1700000001, -1700000000.01], ["-1700000001", "-1700000000.5", "-1700000000"]],
    [[1.0000001, 1.0000002], ["1.0000001", "1.00000015", "1.0000002"]],
    [[0, 3e-30], ["0", "1e-30", "2e-30", "3e-30"]],
    [[0, 3e50], ["0", "1e+50", "2e+50", "3e+50"]],
  ];
  for (const [ys, expected] of cases) {
    const { labels, legend, width } = await page.evaluate(paint, [[100_000_000, 100_003_000], ys]);
    assert.deepEqual(labels.filter(({ upright }) => upright).map(({ text }) => text), expected);
    assert.deepEqual(labels.filter(({ left, right }) => left < 0 || right > width), []);
    const across = labels.filter(({ upright }) => !upright);
    assert.ok(across.length > 1 && across.slice(1).every(({ left }, i) => left > across[i].right), JSON.stringify(across));
    assert.equal(Number(legend), ys[1]);
  }
});
