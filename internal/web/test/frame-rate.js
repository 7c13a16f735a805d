// Measures how smoothly a large fleet plays while the page drives it. It is no test, since the figures depend on the machine.
import { loadavg } from "node:os";
import { launchBrowser, visit } from "./harness.js";

const ROBOTS = 1000;
const SECONDS = 10;

/** Runs in the page, and counts the browser's frames and the steps shown. */
async function measure(seconds) {
  const step = () => Number(document.querySelector('[data-part="clock"]').textContent.match(/\d+/)[0]);
  const frame = () => new Promise(requestAnimationFrame);
  const times = [await frame()];
  const first = step();
  while (times.at(-1) - times[0] < 1000 * seconds) times.push(await frame());
  const gaps = times.slice(1).map((time, k) => time - times[k]).sort((a, b) => a - b);
  const elapsed = (times.at(-1) - times[0]) / 1000;
  return { frames: gaps.length / elapsed, steps: (step() - first) / elapsed, slow: gaps[Math.floor(0.95 * gaps.length)] };
}

const browser = await launchBrowser();
const { page, api, button, end } = await visit(browser);
try {
  const { id } = await api("sessions", { name: "crowd", scenario: `random-${ROBOTS}`, robot_radius: 0.5 });
  await api(`sessions/${id}/identify`, {});
  await page.getByRole("button", { name: "crowd" }).click();
  await button("Play").click();
  await page.getByText(/^step [2-9]\d ·/).waitFor();
  const { frames, steps, slow } = await page.evaluate(measure, SECONDS);
  console.log(`${frames.toFixed(1)} frames a second, 95% of them within ${slow.toFixed(0)} ms; ${steps.toFixed(1)} steps a second, `
    + `where 20 is real time; load average ${loadavg()[0].toFixed(1)}`);
} finally {
  await end();
  await browser.close();
}
