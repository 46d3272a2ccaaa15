// The page in headless Chromium, which is found through CHROMIUM or on the PATH.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

export function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert.ok(executablePath, "Install chromium, or name a browser in CHROMIUM.");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** When the test ends, the console must hold no error but Chromium's own line for each status in `refusals`. */
export async function open(test, browser, url, { refusals = [], width = 1366 } = {}) {
  const context = await browser.newContext({
    viewport: { width, height: 900 },
    permissions: ["clipboard-read", "clipboard-write"],
  });
  context.setDefaultTimeout(60_000);
  const [page, errors] = [await context.newPage(), []];
  const isExpected = (text) =>
    refusals.some((status) =>
      text.startsWith(`Failed to load resource: the server responded with a status of ${status}`),
    );
  page.on(
    "console",
    (message) => message.type() === "error" && !isExpected(message.text()) && errors.push(message.text()),
  );
  page.on("pageerror", (error) => errors.push(error.stack));
  page.on(
    "request",
    (request) =>
      request
        .url()
        .replace(/^blob:/, "")
        .startsWith(url) || errors.push(`Asked for ${request.url()}`),
  );
  test.after(async () => {
    await context.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(url);
  return page;
}

export const press = (within, name) => within.getByRole("button", { name, exact: true }).click();
export const field = (within, label) => within.getByLabel(label, { exact: true });
export const layer = (page, index) => page.locator(".layer[role=group]").nth(index);

/** The premium that is shown, and its error, once it answers what is typed. */
export async function premium(page, index) {
  const shown = page.locator(".tower:not(.outdated) .premium").nth(index).filter({ hasText: "±" });
  return (await shown.textContent()).replaceAll(",", "").split("±").map(Number);
}

export async function chart(page, name) {
  const image = page.locator(".chart:not(.stale)").getByRole("img", { name });
  assert.ok(await image.evaluate((image) => image.decode().then(() => image.naturalWidth > 0)));
}
