import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { assertPainted, assertPoses, click, drag, paintAt } from "./picture.js";
import { current, scene } from "./scene.js";

const clipboard = { permissions: ["clipboard-read", "clipboard-write"] };
const drawn = async (page) => JSON.parse(await page.getByLabel("The scenario as text").inputValue());
const file = (name, text) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });
const near = (got, expected) => assert.ok(Math.hypot(got[0] - expected[0], got[1] - expected[1]) < 0.05, `${got} against ${expected}`);

async function enter(page, label, text) {
  await page.getByLabel(label, { exact: true }).fill(text);
  await page.keyboard.press("Tab");
}

async function copy({ page, button }, name) {
  await button(name).click();
  await page.getByText("Copied. The server accepts this scenario.").waitFor();
  return page.evaluate(() => navigator.clipboard.readText());
}

/** A session without what makes it one of its own. */
const settingsOf = (session) => ({ ...session, id: "", created_at: "", step: 0, updates: 0, state: [], headings: [], settled: false });

scene("things are added, moved and removed, and the copied JSON makes the session that is driven", clipboard, async (here) => {
  const { page, button, status, api } = here;
  await button("Draw a scenario").click();
  await drag(page, [2, 4], [1, 1]);
  await drag(page, [12, 6], [13, 9]);
  await drag(page, [7, 4], [7, 5]);
  await assertPainted(page, 0, [1, 1], 0.4);
  await button("Add robot").click();
  await enter(page, "y (m)", "8");
  await button("Add disc").click();
  await enter(page, "x (m)", "4");
  await button("Add box").click();
  await enter(page, "width (m)", "0.5");
  await enter(page, "Floor width (m)", "13.8");
  await click(page, [12, 4]);
  await page.keyboard.press("Delete");
  await page.keyboard.press("n");
  await page.keyboard.press("Shift+ArrowUp");

  const { robots, obstacles, arena } = await drawn(page);
  assert.deepEqual(arena.polygon, [[0, 0], [13.8, 0], [13.8, 10], [0, 10]]);
  assert.deepEqual([robots.length, obstacles.length, robots[1].position[1], obstacles[1].center[0]], [2, 3, 8, 4]);
  near(robots[0].position, [1, 1.17]);
  near(robots[0].target, [13, 9]);
  near(obstacles[0].polygon[0], [6, 4]);
  near(obstacles[2].polygon[1], [obstacles[2].polygon[0][0] + 0.5, obstacles[2].polygon[0][1]]);

  const copied = await api("sessions", JSON.parse(await copy(here, "Copy JSON")));
  assert.equal((await api("sessions")).total, 1, "the check has left a session");
  await button("Drive it").click();
  await page.getByLabel("Speed").selectOption("10");
  await status("Settled").waitFor();
  assert.deepEqual(settingsOf(await api(current(page))), settingsOf(copied));
});

scene("a refusal shows beside the drawing, which outlasts it and a reload", {}, async ({ page, button, status }) => {
  await button("Draw a scenario").click();
  await drag(page, [2, 4], [7, 5]);
  const before = await drawn(page);
  await button("Drive it").click();
  await page.locator("#editor").getByRole("alert").filter({ hasText: /robots\[0\].position.*obstacles\[0\]/ }).waitFor();
  await page.getByLabel("Load a map").setInputFiles(file("notes.txt", "no map at all"));
  await page.getByRole("alert").filter({ hasText: "not a MovingAI map" }).waitFor();
  await enter(page, "Robot radius (m)", "-1");
  await button("Remove").click();
  await button("Undo").click();
  await page.reload();
  await button("Drive it").waitFor();
  assert.deepEqual(await drawn(page), before);
  for (const name of ["published-2", "warehouse"]) {
    await button("Draw a scenario").click();
    await page.getByLabel("Start from").selectOption(name);
    await button("Drive it").click();
    await status("Driving").waitFor();
  }
});

scene("the copied Python makes the same session, with a map and an awkward name", clipboard, async (here, context) => {
  const { page, button, api, url } = here;
  await button("Draw a scenario").click();
  const map = "type octile\nheight 4\nwidth 6\nmap\n......\n..@@..\n......\n......\n";
  await page.getByLabel("Load a map").setInputFiles(file("room.map", map));
  await page.getByText("moved to free cells: 4").waitFor();
  const name = "\"); true ''' \\n {x} é 🤖 <b>";
  await enter(page, "Scenario name", name);
  const expected = await api("sessions", JSON.parse(await copy(here, "Copy JSON")));
  assert.equal(expected.name, name);
  const code = await copy(here, "Copy Python");

  const env = { ...process.env, PYTHONPATH: fileURLToPath(new URL("../../../api/python", import.meta.url)), PYTHONUTF8: "1" };
  const python = (input) => spawnSync(process.env.PYTHON ?? "python3", ["-"], { input, env, encoding: "utf8" });
  if (python("import koopmand").status !== 0) return context.skip("no Python here can import the client; name one with PYTHON");
  const { status, stderr } = python(`import koopmand\nkoopmand.start = lambda: koopmand.Client("${url}")\n${code}`);
  assert.equal(status, 0, stderr);
  const made = await api(`sessions/${(await api("sessions")).sessions[1].id}`);
  assert.ok(made.step > 0);
  assert.deepEqual(settingsOf(made), settingsOf(expected));
});

scene("a polygon is clicked, reshaped and typed, and one that crosses itself is refused in words", {}, async (here) => {
  const { page, button, status, api } = here;
  const polygon = async () => (await drawn(page)).obstacles[1]?.polygon;
  const refusal = (text) => page.locator("#editor").getByRole("alert").filter({ hasText: text }).waitFor();
  await button("Draw a scenario").click();
  await button("Draw polygon").click();
  await click(page, [1, 7]);
  await button("Finish").click();
  await refusal("at least three corners");
  await page.getByRole("application").press("Escape");
  assert.equal(await button("Finish").isVisible(), false);

  const corners = [[1, 7], [5, 7], [5, 8], [2, 8], [2, 9.5], [1, 9.5]];
  await button("Draw polygon").click();
  await click(page, [3, 1]);
  await page.keyboard.press("Backspace");
  for (const corner of [...corners, corners.at(-1), corners[0]]) await click(page, corner);
  assert.equal((await polygon()).length, 6);
  (await polygon()).forEach((corner, k) => near(corner, corners[k]));
  await click(page, [4, 9]);
  assert.equal(await button("Remove").isDisabled(), true, "the notch is no part of it");

  await click(page, [3, 7.5]);
  await drag(page, [5, 8], [4, 6]);
  near((await polygon())[2], [4, 6]);
  await button("Drive it").click();
  await refusal(/obstacles\[1\].polygon.*crosses itself/);
  await enter(page, "Corners, one on a line (m)", "1, 7\n<b>5, 7\n3 9");
  await refusal("not “<b>5, 7”");
  await enter(page, "Corners, one on a line (m)", "1, 7\n5, 7\n3 9");
  await button("Drive it").click();
  await status("Driving").waitFor();
  assert.deepEqual((await api(current(page))).obstacles[1].polygon, [[1, 7], [5, 7], [3, 9]]);
});

scene("a disc gets a velocity, and a wheeled robot a heading", clipboard, async (here) => {
  const { page, button, api } = here;
  const made = async () => api("sessions", JSON.parse(await copy(here, "Copy JSON")));
  await button("Draw a scenario").click();
  await enter(page, "Robot radius (m)", "0.5");
  assert.equal(await page.getByLabel("heading (°)").count(), 0);
  await page.getByLabel("Wheeled robots").check();
  await enter(page, "heading (°)", "90");
  await assertPoses(page, [[2, 4, Math.PI / 2], [12, 4, 0]]);
  await button("Add disc").click();
  for (const [label, value] of Object.entries({ "x (m)": "4", "y (m)": "1", "vx (m/s)": "1.5" })) await enter(page, label, value);
  assert.notEqual(await paintAt(page, [6.05, 1]), "none", "the arrow's head");
  await enter(page, "vy (m/s)", "-0.25");

  await page.reload();
  assert.equal(await page.getByLabel("heading (°)").inputValue(), "90");
  const { headings, obstacles } = await made();
  assert.deepEqual([headings, obstacles[1].velocity], [[1.570796, 0], [1.5, -0.25]]);
  await page.getByLabel("Wheeled robots").uncheck();
  assert.equal((await made()).plant.kind, "holonomic");
});
