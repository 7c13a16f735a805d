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
