import assert from "node:assert/strict";
import { scene } from "./scene.js";

const csv = (name, text) => ({ name, mimeType: "application/vnd.ms-excel", buffer: Buffer.from(text) });

/** A log of y⁺ = 0.9 y + u, as a German spreadsheet saves it. With feedthrough, y takes the u of its own row. */
function logOf(header, { feedthrough = false, hole = -1 } = {}) {
  let y = 0;
  let text = `${header}\n`;
  for (let k = 0; k < 200; k++) {
    const u = Math.sin(k * k);
    if (feedthrough) y = 0.9 * y + u;
    text += `${k === hole ? "" : y};${u}\n`.replaceAll(".", ",");
    if (!feedthrough) y = 0.9 * y + u;
  }
  return text;
}

async function plan({ page, button }, values) {
  for (const [label, value] of Object.entries(values)) await page.getByLabel(label, { exact: true }).fill(String(value));
  await button("Plan").click();
}

scene("the sample log goes from its columns to a set point", {}, async (here) => {
  const { page, button } = here;
  await button("Fit a log").click();
  await button("Use the sample log").click();
  await page.getByRole("row", { name: /level \(m\).*2\.000/ }).waitFor();
  await button("Fit a model").click();
  await page.getByText("This is monday.csv, the log that taught the model").waitFor();
  await page.getByRole("row", { name: /\(chosen\)/ }).waitFor();
  await button("Test on tuesday.csv").click();
  await page.getByText("This is tuesday.csv, which is not a log that taught the model").waitFor();
  await page.getByRole("row", { name: /Free run 0\.0\d/ }).waitFor();
  const counts = (await page.locator(".layout").innerText()).match(/[\d,]+ samples/g);
  assert.deepEqual([counts.length, new Set(counts).size], [3, 1]);

  await page.getByText("from the samples that taught the model: pump from 0.01 to 2.96. They are only a proposal").waitFor();
  await plan(here, {});
  await page.getByText(/puts level at (3|2\.99|3\.01), for a set point of 3\. This is the model's forecast, not the plant/).waitFor();
  await plan(here, { "level set point": 8 });
  await page.getByText(/for a set point of 8/).waitFor();
  await page.getByText(/go where the model has no data/).waitFor();
  await plan(here, { "pump lowest": 4 });
  await page.getByRole("alert").filter({ hasText: "input_bounds" }).waitFor();
  assert.equal(await page.getByText(/for a set point of/).isVisible(), false);

  await page.reload();
  await page.getByLabel("Test on another log").setInputFiles(csv("short.csv", "level,pump\n1,1\n1,1\n1,1\n1,1\n1,1\n1,1\n"));
  await page.getByText("The page cannot tell whether it taught the model").waitFor();
});

scene("a dropped log with a hole and odd headers is fitted, with the remedies offered", {}, async (here) => {
  const { page, button } = here;
  await page.getByText("None yet.").waitFor();
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([text], "<i>rig.csv"));
    return transfer;
  }, logOf("y;<b>push: a, b", { feedthrough: true, hole: 100 }));
  await page.dispatchEvent("body", "drop", { dataTransfer });
  await page.getByRole("rowheader", { name: "<b>push: a, b" }).waitFor();
  await button("Fit a model").click();
  await page.getByRole("alert").filter({ hasText: "at least one column as a state" }).waitFor();
  await page.getByLabel(/^Role of/).first().selectOption("state");
  await page.getByLabel(/^Role of/).last().selectOption("input");
  await button("Fit a model").click();
  await page.getByRole("alert").filter({ hasText: "line 102" }).waitFor();
  await button("Skip the holes").click();
  await page.getByText(/Rows left out: 1/).waitFor();
  await page.getByRole("row", { name: /feedthrough.*\(chosen\)/ }).waitFor();

  for (const [label, value] of [[/push.* now/, "0"], [/lowest/, "-1"], [/highest/, "1"]]) await page.getByLabel(label).fill(value);
  await plan(here, { "y set point": 2 });
  await page.getByText(/puts y at 2, for a set point of 2/).waitFor();
  assert.equal(await page.locator("main b, main i").count(), 0);
  await button("Fit without feedthrough").click();
  await page.getByRole("row", { name: /\(chosen\)/ }).filter({ hasNotText: "feedthrough" }).waitFor();
});

scene("a state without a set point is left free", {}, async (here) => {
  const { page, button } = here;
  const rows = logOf("y;u").trim().split("\n").map((row, k) => `${row};${k === 0 ? "z" : String(0.99 ** k).replace(".", ",")}`);
  await button("Fit a log").click();
  await page.getByLabel("Choose a log").setInputFiles(csv("two.csv", `${rows.join("\n")}\n`));
  for (const [name, role] of Object.entries({ y: "state", z: "state", u: "input" })) {
    await page.getByLabel(`Role of ${name}`).selectOption(role);
  }
  await button("Fit a model").click();
  await page.getByText("the log that taught the model").waitFor();
  await plan(here, { "u now": 0, "u lowest": -1, "u highest": 1 });
  await page.getByRole("alert").filter({ hasText: "a set point for at least one state" }).waitFor();
  await plan(here, { "y set point": 2 });
  await page.getByText(/puts y at 2, for a set point of 2; z at 0\.\d+\. /).waitFor();
  await plan(here, { "y set point": 2.0625 });
  await page.getByText("puts y at 2.0625, for a set point of 2.0625").waitFor();
});

scene("a CSV teaches a system of one's own design, and a bad one is explained", {}, async ({ page, button }) => {
  const file = csv("log.csv", logOf("level;u"));
  await page.getByLabel("Kind").selectOption("system");
  await button("Create").click();
  await page.getByLabel("Learn from a log").setInputFiles(file);
  await page.getByRole("alert").filter({ hasText: 'line 1: expected a header with a column "y"' }).waitFor();
  await page.getByLabel("Other headers").fill("y:level");
  await page.getByLabel("Learn from a log").setInputFiles(file);
  await page.getByRole("row", { name: /Free run \d\.\de-1\d/ }).waitFor();
  const chart = page.getByRole("group", { name: /Chart of measured/ });
  await chart.locator(".u-over").hover();
  const [, measured, forecast] = await chart.locator(".u-value").allTextContents();
  assert.ok(Number(measured) !== 0 && Number(measured) === Number(forecast), `${measured} against ${forecast}`);
});

scene("bounds are proposed from the logs that taught the model, and typed ones stay", {}, async (here) => {
  const { page, button } = here;
  const bounds = () => Promise.all(["u lowest", "u highest"].map((label) => page.getByLabel(label).inputValue()));
  const first = `${logOf("level;u")}0;2,7\n0;\n`; // the last row needs no input
  await page.getByLabel("Kind").selectOption("system");
  await button("Create").click();
  await page.getByText("Once the model has learned, the page proposes them").waitFor();
  await page.getByText("How to read these logs").click();
  await page.getByLabel("Other headers").fill("y:level");
  await page.getByLabel("Learn from a log").setInputFiles(csv("first.csv", first));
  await page.getByText(/taught the model: u from -0\.99 to 2\.7\. They are only a proposal/).waitFor();
  assert.deepEqual(await bounds(), ["-0.99", "2.7"]);
  await plan(here, { "u now": 0, "y set point": 2 });
  await page.getByText(/for a set point of 2/).waitFor();

  const swing = (size) => `level,u\n${`0,${size}\n1,-${size}\n`.repeat(5)}`;
  await page.getByLabel("Test on another log").setInputFiles(csv("test.csv", swing(9)));
  await page.getByText("This is test.csv").waitFor();
  await page.getByLabel("u highest").fill("1.5");
  await page.getByLabel("Learn from a log").setInputFiles(csv("second.csv", swing(4)));
  await page.getByText("taught the model: u from -4 to 4.").waitFor();
  assert.deepEqual(await bounds(), ["-4", "1.5"]);

  await page.reload();
  await page.getByText("taught the model: u from -4 to 4.").waitFor();
  assert.deepEqual(await bounds(), ["-4", "4"]);
});
