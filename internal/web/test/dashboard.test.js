import assert from "node:assert/strict";
import { assertPainted, assertPoses, click, drag, paintAt, watchCircles } from "./picture.js";
import { clock, current, scene } from "./scene.js";

async function assertArrived({ page, api }) {
  const { robots } = await api(current(page));
  assert.equal(robots.length, 5);
  for (const [i, { target }] of robots.entries()) await assertPainted(page, i, target, 2);
}

const centres = (page, kind) =>
  page.locator(`.arena .${kind}`).evaluateAll((all) => all.map((c) => [c.cx.baseVal.value, -c.cy.baseVal.value]));

/** Drags a target, and waits for the server's answer. */
const dragTarget = (page, from, to) => Promise.all([page.waitForResponse(/targets/), drag(page, from, to)]);

/** Selects robot 0, and moves its target to the right by keyboard. */
async function nudgeTarget(page) {
  await page.getByRole("application").press("n");
  await Promise.all([page.waitForResponse(/targets/), page.keyboard.press("Shift+ArrowRight")]);
}

scene("one click drives the fleet home, and it follows a dragged target", {}, async (here) => {
  const { page, button, status, api } = here;
  await button("Identify and drive").click();
  await page.getByLabel("Speed").selectOption("10");
  await status("Settled").waitFor();
  await assertArrived(here);
  await page.getByRole("img", { name: "Block Phi4" }).waitFor();
  await button("Validate").click();
  await page.getByRole("row", { name: /Hold the last value 0\.\d+/ }).waitFor();
  await page.getByRole("row", { name: /Free run diverged/ }).waitFor();
  await page.getByText("Expect this model's free run to diverge").waitFor();

  await page.getByLabel("History").fill("0");
  await status("History").waitFor();
  await assertPainted(page, 0, [7, 0], 2);
  await button("Step").click();
  await clock(page, 1);

  await dragTarget(page, [-7, 0], [5.5, 4]); // onto another
  await page.getByRole("alert").filter({ hasText: "overlap" }).waitFor();
  await button("Dismiss").click();
  await dragTarget(page, [-7, 0], [0, 1]);
  await status("Driving").waitFor();
  await status("Settled").waitFor();
  await assertArrived(here);
  const { state } = await api(current(page));
  assert.ok(Math.hypot(state[0], state[1] - 1) < 0.3, `at ${state.slice(0, 2)}`);
});

scene("it works by keyboard alone, on a narrow screen", { viewport: { width: 360, height: 700 } }, async ({ page, status, api }) => {
  const tabTo = async (name) => {
    const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
    for (let presses = 0; await focused() !== name; presses++) {
      assert.ok(presses < 80, `Tab never reaches ${name}`);
      await page.keyboard.press("Tab");
    }
  };
  await page.getByText("None yet.").waitFor();
  await tabTo("Identify and drive");
  await page.keyboard.press("Enter");
  await status("Driving").waitFor();
  await tabTo("Arena");
  await nudgeTarget(page);
  const [x, y] = (await api(current(page))).robots[0].target;
  assert.ok(x > -6.5 && x < -6 && Math.abs(y) < 1e-6, `at ${[x, y]}`);
  await page.getByText("Robot 0's drive, as learned by now").waitFor();
  await tabTo("Pause");
  await page.keyboard.press("Space");
  await status("Paused").waitFor();
  const { step } = await api(current(page));
  await tabTo("Step");
  await page.keyboard.press("Enter");
  await clock(page, step + 1);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
});

scene("a session driven from elsewhere shows live, and its name stays text", {}, async ({ page, api, status }) => {
  const name = "<img src=x onerror=alert(1)>";
  const { id } = await api("sessions", { name, scenario: "published-1" });
  await page.getByRole("button", { name }).click();
  await status("No model yet").waitFor();
  await api(`sessions/${id}/identify`, {});
  await api(`sessions/${id}/run`, { steps: 20 });
  await clock(page, 20);
  await page.getByRole("heading", { name }).waitFor();
  assert.equal(await page.locator("main img, aside img").count(), 0);
  await page.reload();
  await clock(page, 20);
});

scene("a ticked differential fleet shows live, through a moved target and a restart", {}, async ({ page, api, status }) => {
  const dt = 0.05;
  const settings = { name: "carts", scenario: "ring-5", dt, arena_radius: 5, robot_radius: 0.5, plant: { kind: "differential" } };
  const { id, robots } = await api("sessions", settings);
  await api(`sessions/${id}/identify`, {});
  await page.getByRole("button", { name: "carts" }).click();
  await page.getByText(/^differential ·/).waitFor();

  let poses = robots.map(({ position }, i) => [...position, i + 0.5]);
  let input;
  const measure = async (restart) => {
    const measurement = { positions: poses.map(([x, y]) => [x, y]), headings: poses.map((pose) => pose[2]), restart };
    ({ input } = await api(`sessions/${id}/tick`, measurement));
  };
  const roll = async (steps) => {
    for (let k = 0; k < steps; k++) {
      poses = poses.map(([x, y, heading], i) => {
        const [way, turn] = input.slice(2 * i, 2 * i + 2).map((rate) => rate * dt);
        return [x + way * Math.cos(heading + turn / 2), y + way * Math.sin(heading + turn / 2), heading + turn];
      });
      await measure();
    }
  };
  await measure();
  await roll(40);
  await status("Live").waitFor();
  await clock(page, 40);
  await assertPoses(page, poses);

  await nudgeTarget(page);
  await click(page, [4.9, 4.9]); // ends the selection, whose halo would be taken for a heading
  await status("Paused").waitFor();
  await roll(5);
  assert.equal((await api(`sessions/${id}`)).step, 45, "the page has stepped the simulator");

  await page.getByLabel("History").fill("3");
  await status("History").waitFor();
  poses = robots.map(({ position: [x, y] }, i) => [x / 2, y / 2, -i]);
  await measure(true);
  await roll(4);
  await clock(page, 4);
  await assertPoses(page, poses);
  assert.equal(await page.getByLabel("History").getAttribute("max"), "4");
});

const assertNear = (got, expected) =>
  assert.ok(expected.flat().every((value, k) => Math.abs(value - got.flat()[k]) < 0.02), `${got} against ${expected}`);
const rectangle = (left, low, right, high) => [[left, low], [right, low], [right, high], [left, high]];

/** Creates a fleet through the API, identifies it and opens it. */
async function openFleet({ page, api }, settings) {
  const { id } = await api("sessions", { name: "mine", ...settings });
  await api(`sessions/${id}/identify`, {});
  await page.getByRole("button", { name: "mine" }).click();
  await clock(page, 0);
  return `sessions/${id}`;
}

scene("scenarios keep their own floor and radius, and fit the view", {}, async ({ page, button, status, api }) => {
  for (const [name, width, obstacles] of [["doorway", 16, 2], ["crossing", 20, 2], ["warehouse", 30, 1]]) {
    await page.getByRole("combobox", { name: "Scenario" }).selectOption(name);
    await button("Create").click();
    await page.getByRole("heading", { name }).waitFor();
    await status("Paused").waitFor();
    await api(`${current(page)}/run`, { steps: 60 });
    await clock(page, 60);
    assert.equal((await api(current(page))).robot_radius, 0.3);
    assert.equal(await page.locator(".panel .obstacle").count(), obstacles);
    assert.equal(await page.locator(".panel .floor").evaluate((floor) => floor.getBBox().width), width);
    const view = await page.getByRole("application").boundingBox();
    const floor = await page.locator(".panel .floor").boundingBox();
    const filled = Math.max(floor.width / view.width, floor.height / view.height);
    assert.ok(floor.x >= view.x && floor.y >= view.y && filled > 0.9 && filled <= 1, `${name} fills ${filled}`);
  }
});

scene("things move with the step shown, and a drag is refused or spares other targets", {}, async (here) => {
  const { page, api, status } = here;
  await watchCircles(page);
  const path = await openFleet(here, {
    arena: { map: "type octile\nheight 4\nwidth 6\nmap\n.G.S@.\n....@T\n......\n......\n", cell: 2 },
    obstacles: [{ center: [11, 7], radius: 0.3, velocity: [0, -0.25] }],
    robots: [
      { position: [1, 1], target: [3, 1], radius: 0.4 },
      { position: [1, 7], target: [2, 7], radius: 0.6, target_velocity: [0.1, 0] },
    ],
  });
  await assertPainted(page, 0, [1, 1], 0.4);
  await assertPainted(page, 1, [1, 7], 0.6);
  assert.equal(await paintAt(page, [1, 0.45]), "none");
  const blocked = await page.locator("path.obstacle").evaluate((cells) => [[9, 1], [11, 3], [11, 1], [3, 1], [7, 1], [9, 7]].map(
    ([x, y]) => cells.isPointInFill(new DOMPoint(x, -y))));
  assert.deepEqual(blocked, [true, true, false, false, false, false]);

  await api(`${path}/run`, { steps: 40 });
  for (const [step, discY, targetX] of [[40, 6.5, 2.2], [20, 6.75, 2.1]]) {
    await clock(page, 40);
    await page.getByLabel("History").fill(String(step));
    await clock(page, step);
    assertNear(await centres(page, "moving"), [11, discY]);
    assertNear(await page.evaluate(() => window.dashed.flat()), [3, 1, targetX, 7]);
  }

  for (const [to, why] of [[[9, 1], /targets\[0\]/], [[11, 1], /reach/]]) {
    await dragTarget(page, [3, 1], to);
    await page.getByRole("alert").filter({ hasText: why }).waitFor();
    await here.button("Dismiss").click();
    assertNear(await page.evaluate(() => window.dashed[0]), [3, 1]);
  }
  await dragTarget(page, [3, 1], [5, 3]);
  await status("Paused").waitFor();
  const { robots } = await api(path);
  assert.ok(Math.hypot(robots[0].target[0] - 5, robots[0].target[1] - 3) < 0.1);
  assertNear([robots[1].target, robots[1].target_velocity], [2.2, 7, 0.1, 0]);
});

const corridor = {
  arena: { polygon: rectangle(-3, -0.4, 3, 0.4) }, // too narrow to pass in
  robot_radius: 0.3,
  robots: [-2, 2].map((x) => ({ position: [x, 0], target: [-x, 0] })),
};

scene("driving stops when a fleet stays stuck, and names the robots", {}, async (here) => {
  const { page, api, button, status } = here;
  await watchCircles(page);
  const path = await openFleet(here, corridor);
  await page.getByLabel("Speed").selectOption("10");
  await button("Play").click();
  await status("Stuck").waitFor();
  const { stuck } = await api(path);
  await page.getByText(new RegExp(`The server gave up.* Stuck: robots? ${stuck.join(", ")}\\.`)).waitFor();
  assert.equal(await page.evaluate(() => window.solidRed.length), stuck.length);
  await button("Play").click();
  await status("Driving").waitFor();
  await button("Restart").click();
  await clock(page, 0);
  assert.equal(await page.evaluate(() => window.solidRed.length), 0);
});

scene("robots that were stuck or lost elsewhere are marked", {}, async (here) => {
  const { page, api } = here;
  await watchCircles(page);
  const path = await openFleet(here, { scenario: "ring-3" });
  await api(`${path}/plant`, { gain: 0, robots: [1] }, "PUT");
  const { summary } = await api(`${path}/run`, { steps: 3000, trajectory: false });
  assert.deepEqual(summary.lost, [1]);
  await page.getByText(/Stuck: robots? .*1.* Lost: robot 1\./).waitFor();
  const marked = await page.evaluate(() => window.dottedRed);
  assert.equal(marked.length, 1);
  assertNear(marked, (await api(path)).state.slice(2, 4));
});

scene("a fault in mid-run keeps the trajectory, and shows in the clicked robot's drive", {}, async ({ page, api }) => {
  const { id } = await api("sessions", { name: "faulty" });
  await api(`sessions/${id}/identify`, {});
  await api(`sessions/${id}/run`, { steps: 20 });
  await page.getByRole("button", { name: "faulty" }).click();
  await clock(page, 20);
  await api(`sessions/${id}/plant`, { rotation: 1, robots: [0] }, "PUT");
  await api(`sessions/${id}/run`, { steps: 10 });
  await clock(page, 30);
  assert.equal(await page.getByLabel("History").getAttribute("max"), "30");
  const { state } = await api(`sessions/${id}`);
  for (const [robot, turn] of [[0, 57], [3, 0]]) {
    await click(page, state.slice(2 * robot, 2 * robot + 2));
    await page.getByText(new RegExp(`Robot ${robot}'s drive, as learned by now: gain 1.00 · turned ${turn}°`)).waitFor();
  }
});

scene("the view zooms and pans, and its scale stays true", {}, async (here) => {
  const { page, button } = here;
  await openFleet(here, {});
  const floor = () => page.locator(".panel .floor").boundingBox();
  const assertTrue = async () => {
    const ruler = page.locator(".panel .ruler");
    const pixels = (parseFloat(await ruler.textContent()) * (await floor()).width) / 22;
    assert.ok(Math.abs((await ruler.boundingBox()).width - pixels) < 2);
    await assertPainted(page, 0, [7, 0], 2);
  };
  const fitted = await floor();
  await assertTrue();
  await button("Zoom in").click();
  await drag(page, [0, 0], [-4, 0]);
  const moved = await floor();
  assert.ok(Math.abs(moved.width / fitted.width - 1.5) < 0.03);
  assert.ok(Math.abs(fitted.x + fitted.width / 2 - moved.x - moved.width / 2 - (4 * moved.width) / 22) < 2);
  await assertTrue();
  await page.keyboard.press("ArrowRight");
  assert.equal(Math.round(moved.x - (await floor()).x), 40);
  await page.keyboard.press("0");
  assert.deepEqual(await floor(), fitted);
  await page.mouse.wheel(0, 100);
  await page.locator(".panel .ruler").filter({ hasText: "5 m" }).waitFor();
  await assertTrue();
});

scene("create, export, import, compare and delete", {}, async ({ page, button, status, api }) => {
  await page.getByRole("combobox", { name: "Scenario" }).selectOption("published-3");
  await page.getByLabel(/^Profile/).selectOption("published");
  await page.getByLabel(/^Model/).selectOption("linear");
  await button("Create").click();
  await page.getByRole("heading", { name: "published-3" }).waitFor();
  await page.getByText("published · linear · centralized · Θ̂ 36×18 · 300 samples").waitFor();
  await page.getByText(/published profile .* is expected to fail/).waitFor();
  const original = current(page);
  const [download] = await Promise.all([page.waitForEvent("download"), button("Export").click()]);
  await page.getByLabel("Import an exported session").setInputFiles(await download.path());
  await page.getByRole("button", { name: /^Compare with/ }).click();
  await status("Paused").nth(1).waitFor();
  const [copy] = current(page).split(",");
  assert.notEqual(copy, original);
  assert.deepEqual(await api(`${copy}/theta`), await api(`${original}/theta`));
  await button("Delete").first().click();
  await page.waitForURL((url) => !url.hash.includes(","));
  assert.equal((await api("sessions")).total, 1);
});

scene("linear and bilinear run side by side", {}, async ({ page, button, status }) => {
  await button("Linear against bilinear").click();
  await page.getByLabel("Speed").nth(1).selectOption("10");
  await status("Settled").waitFor();
  assert.deepEqual(await page.getByRole("status").allTextContents(), ["Driving", "Settled"]);
  const [left, right] = [await page.locator(".panel").first().boundingBox(), await page.locator(".panel").last().boundingBox()];
  assert.ok(left.y === right.y && left.x + left.width <= right.x);
  await button("Pause").click();
  const axes = await page.locator(".panel .chart:visible").evaluateAll((all) => all.map((chart) => chart.getAttribute("aria-description")));
  assert.equal(new Set(axes).size, 3);
  assert.deepEqual(axes.slice(0, 3), axes.slice(3));
});

scene("it asks for the token", { flags: ["--token", "open sesame"] }, async ({ page, button, status }) => {
  const enter = async (token) => {
    await page.getByLabel("Token", { exact: true }).fill(token);
    await page.keyboard.press("Enter");
  };
  await enter("wrong");
  await page.getByText("That token was not accepted.").waitFor();
  await enter("open sesame");
  await button("Identify and drive").click();
  await status("Driving").waitFor();
  assert.ok(!page.url().includes("sesame"));
});

scene("a token in the address is kept, and leaves it", { flags: ["--token", "a&b c"] }, async ({ page, url, button, status }) => {
  const follow = async (fragment) => {
    await page.evaluate(() => sessionStorage.clear());
    await page.goto("about:blank");
    await page.goto(`${url}/#${fragment}`);
  };
  await follow("token=a%26b%20c");
  await button("Create").click();
  await status("Paused").waitFor();
  const { hash } = new URL(page.url());
  await follow(`${hash.slice(1)}&token=a%26b%20c`);
  await status("Paused").waitFor();
  assert.equal(new URL(page.url()).hash, hash);
});

scene("light and dark, and the reference", { colorScheme: "dark" }, async ({ page, button }) => {
  const brightness = () => page.evaluate(() => Number(getComputedStyle(document.body).backgroundColor.match(/\d+/)[0]));
  assert.ok(await brightness() < 50);
  await page.getByText("None yet.").waitFor();
  await button("Light or dark").click();
  assert.ok(await brightness() > 200);
  await page.getByRole("link", { name: "API reference" }).click();
  await page.getByText("Run the closed loop", { exact: true }).click();
  await page.locator("#run").getByRole("link", { name: "RunRequest" }).click();
  await page.locator(":target").getByText("until_settled").first().waitFor();
});
