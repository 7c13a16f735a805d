import assert from "node:assert/strict";
import { assertPainted, drag } from "./picture.js";
import { scene } from "./scene.js";

const shown = (page) => page.locator("main > :visible").getAttribute("id");

scene("a reload comes back to the same view, and to the drawing", {}, async ({ page, button, status }) => {
  await button("Draw a scenario").click();
  await drag(page, [2, 4], [1, 1]);
  await page.reload();
  assert.equal(await shown(page), "editor");
  await page.locator("#editor .ruler").getByText("m").waitFor();
  await assertPainted(page, 0, [1, 1], 0.4);

  for (const [name, view] of [["Fit a log", "log"], ["Sessions", "welcome"], ["Break a robot", "demo"]]) {
    await button(name).click();
    await page.reload();
    assert.equal(await shown(page), view);
  }
  await status("All is well.").nth(1).waitFor();
  await page.getByRole("link", { name: "koopmand" }).click();
  await button("Drive two fleets").waitFor();
  await page.goBack();
  await button("Start again").waitFor();
});

scene("a link brings a view and a token together", { flags: ["--token", "sesame"] }, async ({ page, url, status }) => {
  await page.goto("about:blank");
  await page.goto(`${url}/#demo&token=sesame`);
  await status("All is well.").nth(1).waitFor();
  assert.equal(new URL(page.url()).hash, "#demo");
});
