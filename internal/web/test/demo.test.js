import assert from "node:assert/strict";
import { scene } from "./scene.js";

scene("two clicks show a fault, and the words agree with the server", {}, async ({ page, button, status, api }) => {
  await button("Drive two fleets").click();
  await status("All is well.").nth(1).waitFor();
  await button("Break robot 0's drive").click();
  await status(/^Relearned in \d+ steps?/).waitFor();
  await status("Robot 0 has gone through the wall.").waitFor();
  await page.getByText(/No collision, .* The fleet has since reached its targets/).waitFor();
  await page.getByText(/\d+ steps ended in a collision/).waitFor();
  await page.getByText("as learned by now: gain 1.00 · turned 120°").waitFor();
  await button("Pause").click();

  const step = Number((await page.getByText(/^At step \d+/).textContent()).match(/\d+/)[0]);
  const { sessions } = await api("sessions");
  const [on, off] = await Promise.all(sessions.map(({ id }) => api(`sessions/${id}/history`)));
  assert.deepEqual(on.states[step], off.states[step], "the fleets differ before the fault");
  assert.notDeepEqual(on.states[step + 30], off.states[step + 30]);
  assert.ok(Math.min(...on.min_gap) > 0 && Math.min(...off.min_gap) < 0);

  await Promise.all([page.waitForResponse((response) => response.request().method() === "DELETE"), button("Start again").click()]);
  await status("All is well.").nth(1).waitFor();
  await button("Open both sessions").click();
  await page.locator(".panel").getByRole("heading", { name: "Learning off" }).waitFor();
  assert.equal((await api("sessions")).total, 2);
});

scene("the learning fleet survives, and the other does not, whenever the fault comes", {}, async ({ page }) => {
  // From rest, in the crowd, in the open, at the targets and on the way back.
  for (const step of [0, 45, 90, 144, 200, 315]) {
    const outcome = await page.evaluate(async (faultStep) => {
      const { Trial } = await import("./assets/trial.js");
      const trial = await Trial.create();
      while (trial.step < faultStep) await trial.advance();
      trial.faultWanted = true;
      while (trial.step < faultStep + 100) await trial.advance();
      return { steps: trial.relearned?.steps, collisions: trial.fleets.map((fleet) => fleet.collisions) };
    }, step);
    assert.ok(outcome.steps < 40 && outcome.collisions[0] === 0 && outcome.collisions[1] > 0, `${step}: ${JSON.stringify(outcome)}`);
  }
});

const running = (page) => page.getByRole("status").filter({ hasText: "All is well." }).nth(1).waitFor();
const stored = async (api) => (await api("sessions")).sessions.map(({ id }) => id);

/** Opens an address in another tab of the same browser. */
async function tabAt(page, address) {
  const tab = await page.context().newPage();
  await tab.goto(address);
  return tab;
}

for (const locks of [true, false]) {
  scene(`visits leave one pair, and spare other tabs and a user's sessions, ${locks ? "with" : "without"} locks`, {}, async (here) => {
    const { page, button, api, url } = here;
    if (!locks) await page.context().addInitScript(() => delete Navigator.prototype.locks); // as over plain HTTP
    const { id: namesake } = await api("sessions", { name: "Learning on", scenario: "ring-6" });
    const revisit = async () => {
      await page.reload();
      await running(page);
      await button("Pause").click();
      return stored(api);
    };
    await button("Drive two fleets").click();
    await running(page);
    const first = await stored(api);
    const second = await revisit();
    assert.equal(second.length, 3);
    assert.deepEqual(second.filter((id) => first.includes(id)), [namesake]);

    const watcher = await tabAt(page, `${url}/#${second[1]}`);
    await watcher.getByRole("heading", { name: "Learning on" }).waitFor();
    const player = await tabAt(page, `${url}/#demo`);
    await running(player);
    await player.getByRole("button", { name: "Pause" }).click();
    const crowded = await stored(api);
    assert.deepEqual(crowded.slice(0, 3), second);
    assert.deepEqual((await revisit()).slice(0, -2), [namesake, second[1], ...crowded.slice(3)]);

    await watcher.goto("about:blank");
    await player.goto("about:blank");
    assert.deepEqual((await revisit()).slice(0, -2), [namesake]);
  });
}

scene("a closed tab's sessions go, but one that a user has driven stays", {}, async ({ page, button, api, url }) => {
  const tab = await tabAt(page, `${url}/#demo`);
  await running(tab);
  await tab.close();
  const [driven] = await stored(api);
  await api(`sessions/${driven}/run`, { steps: 20 });
  // As a tab that crashed would have left it.
  await page.evaluate((ids) => localStorage.setItem("using:crashed", JSON.stringify(ids)), await stored(api));
  await button("Drive two fleets").click();
  await running(page);
  assert.deepEqual((await stored(api)).slice(0, -2), [driven]);
});
