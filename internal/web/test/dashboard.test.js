import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { launchBrowser, visit } from "./harness.js";

let browser;
before(async () => { browser = await launchBrowser(); });
after(() => browser.close());

function scene(name, options, body) {
  test(name, async () => {
    const here = await visit(browser, options);
    here.page.setDefaultTimeout(60_000);
    try {
      await body(here);
    } finally {
      await here.end();
    }
  });
}

const places = (page, kind) =>
  page.locator(`.arena .${kind}`).evaluateAll((all) => all.map((c) => [c.cx.baseVal.value, -c.cy.baseVal.value]));
const current = (page) => `sessions/${new URL(page.url()).hash.slice(1)}`;
const clock = (page, step) => page.getByText(new RegExp(`^step ${step} ·`)).waitFor();

async function assertArrived(page) {
  const [discs, targets] = [await places(page, "disc"), await places(page, "target")];
  assert.equal(discs.length, 5);
  discs.forEach(([x, y], i) => assert.ok(Math.hypot(x - targets[i][0], y - targets[i][1]) < 0.1, `robot ${i}`));
}

scene("one click drives the fleet home, and it follows a dragged target", {}, async ({ page, button, status, api }) => {
  await button("Identify and drive").click();
  await page.getByLabel("Speed").selectOption("10");
  await status("Settled").waitFor();
  await assertArrived(page);
  await page.getByRole("img", { name: "Block Phi4" }).waitFor();
  await button("Validate").click();
  await page.getByRole("row", { name: /Hold the last value 0\.\d+/ }).waitFor();

  await page.getByLabel("History").fill("0");
  await status("History").waitFor();
  assert.deepEqual((await places(page, "disc"))[0].map(Math.abs), [7, 0]);
  await button("Step").click();
  await clock(page, 1);

  const dragTo = async (x, y) => {
    await page.getByLabel("Target of robot 0").hover();
    await page.mouse.down();
    const floor = await page.locator(".floor").boundingBox();
    await page.mouse.move(floor.x + (floor.width * (11 + x)) / 22, floor.y + (floor.height * (11 - y)) / 22, { steps: 4 });
    await page.mouse.up();
  };
  await dragTo(5.5, 4); // onto another
  await page.getByRole("alert").filter({ hasText: "overlap" }).waitFor();
  await button("Dismiss").click();
  await dragTo(0, 1);
  await status("Driving").waitFor();
  await status("Settled").waitFor();
  await assertArrived(page);
  const { state } = await api(current(page));
  assert.ok(Math.hypot(state[0], state[1] - 1) < 0.3, `at ${state.slice(0, 2)}`);
});

scene("it works by keyboard alone, on a narrow screen", { viewport: { width: 360, height: 700 } }, async ({ page, status, api }) => {
  const tabTo = async (name) => {
    const focused = () => page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
    for (let presses = 0; await focused() !== name; presses++) {
      assert.ok(presses < 60, `Tab never reaches ${name}`);
      await page.keyboard.press("Tab");
    }
  };
  await page.getByText("None yet.").waitFor();
  await tabTo("Identify and drive");
  await page.keyboard.press("Enter");
  await status("Driving").waitFor();
  await tabTo("Target of robot 0");
  await Promise.all([page.waitForResponse(/targets/), page.keyboard.press("ArrowRight")]);
  assert.ok(Math.abs((await api(current(page))).robots[0].target[0] + 6.45) < 1e-6);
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

/** Checks that the discs and their marks stand at these poses, each [x, y, heading]. */
async function assertPoses(page, poses) {
  const discs = await places(page, "disc");
  const marks = await page.locator(".arena .bearing").evaluateAll((all) =>
    all.map((line) => [line.x1, line.y1, line.x2, line.y2].map((length) => length.baseVal.value)));
  assert.equal(marks.length, poses.length);
  poses.forEach(([x, y, heading], i) => {
    const shown = [...discs[i], ...marks[i]];
    const expected = [x, y, x, -y, x + 0.5 * Math.cos(heading), -y - 0.5 * Math.sin(heading)];
    assert.ok(shown.every((value, k) => Math.abs(value - expected[k]) < 1e-4), `robot ${i}: ${shown} against ${expected}`);
  });
}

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

  await Promise.all([page.waitForResponse(/targets/), page.getByLabel("Target of robot 0").press("ArrowRight")]);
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

const attributes = (locator, ...names) =>
  locator.evaluateAll((all, wanted) => all.map((e) => wanted.map((name) => Number(e.getAttribute(name)))), names);
const assertNear = (got, expected) =>
  assert.ok(expected.flat().every((value, k) => Math.abs(value - got.flat()[k]) < 1e-4), `${got} against ${expected}`);
const rectangle = (left, low, right, high) => [[left, low], [right, low], [right, high], [left, high]];

/** Creates a fleet through the API, identifies it and opens it. */
async function openFleet({ page, api }, settings) {
  const { id } = await api("sessions", { name: "mine", ...settings });
  await api(`sessions/${id}/identify`, {});
  await page.getByRole("button", { name: "mine" }).click();
  await clock(page, 0);
  return `sessions/${id}`;
}

async function drag(page, robot, to) {
  await page.getByLabel(`Target of robot ${robot}`).hover();
  await page.mouse.down();
  const pixel = await page.locator(".arena").evaluate((svg, [x, y]) =>
    new DOMPoint(x, -y).matrixTransform(svg.getScreenCTM()).toJSON(), to);
  await page.mouse.move(pixel.x, pixel.y, { steps: 2 });
  await Promise.all([page.waitForResponse(/targets/), page.mouse.up()]);
}

scene("scenarios keep their own floor and radius, and fit the view", {}, async ({ page, button, status, api }) => {
  for (const [name, width, obstacles] of [["doorway", 16, 2], ["crossing", 20, 2], ["warehouse", 30, 1]]) {
    await page.getByLabel("Scenario").selectOption(name);
    await button("Create").click();
    await page.getByRole("heading", { name }).waitFor();
    await status("Paused").waitFor();
    await api(`${current(page)}/run`, { steps: 60 });
    await clock(page, 60);
    assertNear([...new Set((await attributes(page.locator(".disc"), "r")).flat())], [0.3]);
    assert.equal(await page.locator(".obstacle").count(), obstacles);
    assert.equal(await page.locator(".floor").evaluate((floor) => floor.getBBox().width), width);
    const view = await page.locator(".arena").boundingBox();
    const floor = await page.locator(".floor").boundingBox();
    const filled = Math.max(floor.width / view.width, floor.height / view.height);
    assert.ok(floor.x >= view.x && floor.y >= view.y && filled > 0.9 && filled <= 1, `${name} fills ${filled}`);
  }
});

scene("things move with the step shown, and a drag is refused or spares other targets", {}, async (here) => {
  const { page, api, status } = here;
  const path = await openFleet(here, {
    arena: { map: "type octile\nheight 4\nwidth 6\nmap\n.G.S@.\n....@T\n......\n......\n", cell: 2 },
    obstacles: [{ center: [11, 7], radius: 0.3, velocity: [0, -0.25] }],
    robots: [
      { position: [1, 1], target: [3, 1], radius: 0.4 },
      { position: [1, 7], target: [2, 7], radius: 0.6, target_velocity: [0.1, 0] },
    ],
  });
  assertNear(await attributes(page.locator(".disc"), "r"), [0.4, 0.6]);
  const blocked = await page.locator("path.obstacle").evaluate((cells) => [[9, 1], [11, 3], [11, 1], [3, 1], [7, 1], [9, 7]].map(
    ([x, y]) => cells.isPointInFill(new DOMPoint(x, -y).matrixTransform(cells.transform.baseVal[0].matrix.inverse()))));
  assert.deepEqual(blocked, [true, true, false, false, false, false]);

  await api(`${path}/run`, { steps: 40 });
  for (const [step, discY, targetX] of [[40, 6.5, 2.2], [20, 6.75, 2.1]]) {
    await clock(page, 40);
    await page.getByLabel("History").fill(String(step));
    await clock(page, step);
    assertNear(await places(page, "moving"), [11, discY]);
    assertNear(await places(page, "target"), [3, 1, targetX, 7]);
  }

  for (const [to, why] of [[[9, 1], /targets\[0\]/], [[11, 1], /reach/]]) {
    await drag(page, 0, to);
    await page.getByRole("alert").filter({ hasText: why }).waitFor();
    await here.button("Dismiss").click();
    assertNear(await places(page, "target"), [3, 1]);
  }
  await drag(page, 0, [5, 3]);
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
  const path = await openFleet(here, corridor);
  await page.getByLabel("Speed").selectOption("10");
  await button("Play").click();
  await status("Stuck").waitFor();
  const { stuck } = await api(path);
  await page.getByText(new RegExp(`The server gave up.* Stuck: robots? ${stuck.join(", ")}\\.`)).waitFor();
  assert.equal(await page.locator(".disc.stuck").count(), stuck.length);
  await button("Play").click();
  await status("Driving").waitFor();
  await button("Restart").click();
  await clock(page, 0);
  assert.equal(await page.locator(".disc.stuck").count(), 0);
});

scene("robots that were stuck or lost elsewhere are marked", {}, async (here) => {
  const { page, api } = here;
  const path = await openFleet(here, { scenario: "ring-3" });
  await api(`${path}/plant`, { gain: 0, robots: [1] }, "PUT");
  const { summary } = await api(`${path}/run`, { steps: 3000, trajectory: false });
  assert.deepEqual(summary.lost, [1]);
  await page.getByText(/Stuck: robots? .*1.* Lost: robot 1\./).waitFor();
  const marked = await page.locator(".disc").evaluateAll((all) => all.map((disc) => disc.classList.contains("lost")));
  assert.deepEqual(marked, [false, true, false]);
});

scene("a fault in mid-run keeps the trajectory", {}, async ({ page, api }) => {
  const { id } = await api("sessions", { name: "faulty" });
  await api(`sessions/${id}/identify`, {});
  await api(`sessions/${id}/run`, { steps: 20 });
  await page.getByRole("button", { name: "faulty" }).click();
  await clock(page, 20);
  await api(`sessions/${id}/plant`, { rotation: 1, robots: [0] }, "PUT");
  await api(`sessions/${id}/run`, { steps: 10 });
  await clock(page, 30);
  assert.equal(await page.getByLabel("History").getAttribute("max"), "30");
  assert.equal(await page.locator(".arena .bearing").count(), 0);
});

scene("create, export, import, compare and delete", {}, async ({ page, button, status, api }) => {
  await page.getByLabel("Scenario").selectOption("published-3");
  await page.getByLabel(/^Profile/).selectOption("published");
  await page.getByLabel(/^Model/).selectOption("linear");
  await button("Create").click();
  await page.getByRole("heading", { name: "published-3" }).waitFor();
  await page.getByText("published · linear · centralized · Θ̂ 36×18 · 300 samples").waitFor();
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
});

scene("a CSV teaches a system, and a bad one is explained", {}, async ({ page, button }) => {
  let [y, text] = [0, "level;u\n"];
  for (let k = 0; k < 200; k++) {
    const u = Math.sin(k * k);
    text += `${y};${u}\n`.replaceAll(".", ",");
    y = 0.9 * y + u;
  }
  const file = { name: "log.csv", mimeType: "application/vnd.ms-excel", buffer: Buffer.from(text) };
  await page.getByLabel("Kind").selectOption("system");
  await button("Create").click();
  await page.getByLabel("Learn from a CSV").setInputFiles(file);
  await page.getByRole("alert").filter({ hasText: 'line 1: expected a header with a column "y"' }).waitFor();
  await page.getByLabel("Other headers").fill("y:level");
  await page.getByLabel("Learn from a CSV").setInputFiles(file);
  await page.getByRole("row", { name: /Free run \d\.\de-1\d/ }).waitFor();
  const chart = page.getByRole("group", { name: /Chart of measured/ });
  await chart.locator(".u-over").hover();
  const [, measured, forecast] = await chart.locator(".u-value").allTextContents();
  assert.ok(Number(measured) !== 0 && Number(measured) === Number(forecast), `${measured} against ${forecast}`);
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
