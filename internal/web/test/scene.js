// Tests that each get a service and a page of their own, in one browser.
import { after, before, test } from "node:test";
import { launchBrowser, visit } from "./harness.js";

let browser;
before(async () => { browser = await launchBrowser(); });
after(() => browser.close());

export function scene(name, options, body) {
  test(name, async (context) => {
    const here = await visit(browser, options);
    here.page.setDefaultTimeout(60_000);
    try {
      await body(here, context);
    } finally {
      await here.end();
    }
  });
}

export const current = (page) => `sessions/${new URL(page.url()).hash.slice(1)}`;
export const clock = (page, step) => page.getByText(new RegExp(`^step ${step} ·`)).waitFor();
