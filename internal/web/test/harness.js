// Starts the real service and a real Chromium. KOOPMAND_PROGRAM names the binary, and CHROMIUM a browser that is not on the path.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

export function launchBrowser() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium")).find(existsSync);
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath, args: ["--disable-quic"] });
}

// visit opens the dashboard of a new service. Its end fails on any script error, breach of the policy or request to elsewhere.
export async function visit(browser, { flags = [], ...options } = {}) {
  const service = spawn(process.env.KOOPMAND_PROGRAM, ["--ephemeral", "--listen", "127.0.0.1:0", ...flags]);
  const url = String(await once(service.stderr, "data")).match(/http:\/\/[\d.:]+/)[0];
  service.stderr.resume();
  const context = await browser.newContext({ viewport: { width: 1440, height: 1000 }, ...options });
  const page = await context.newPage();
  const troubles = [];
  page.on("pageerror", (error) => troubles.push(error.stack));
  page.on("console", (message) => /Content Security Policy|TypeError/.test(message.text()) && troubles.push(message.text()));
  page.on("request", (request) => request.url().replace("blob:", "").startsWith(url) || troubles.push(request.url()));
  page.on("dialog", (dialog) => dialog.accept());
  await page.goto(url);
  return {
    page,
    url,
    button: (name) => page.getByRole("button", { name, exact: true }),
    status: (text) => page.getByRole("status").filter({ hasText: text }),
    async api(path, body, method = "POST") {
      const response = await fetch(`${url}/v1/${path}`, body && { method, body: JSON.stringify(body) });
      const answer = await response.json();
      assert.ok(response.ok, answer.detail);
      return answer;
    },
    async end() {
      await context.close();
      service.kill();
      assert.deepEqual(troubles, []);
    },
  };
}
