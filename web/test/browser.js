// The page in headless Chromium, which is found through CHROMIUM or on the PATH.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, before } from "node:test";
import { chromium } from "playwright-core";
import { startService } from "./service.js";

/** One service and one browser for the tests of a file. */
export function setUp() {
  const running = {};
  before(async () => ([running.service, running.browser] = await Promise.all([startService(), launch()])));
  after(() => Promise.all([running.service.stop(), running.browser.close()]));
  const api = async (path, body, method = body && "POST") =>
    (await fetch(`${running.service.url}/${path}`, { method, body: JSON.stringify(body) })).json();
  return {
    api,
    visit: (test, { url = running.service.url, ...options } = {}) => open(test, running.browser, url, options),
    openQuote: (page) => api(new URL(page.url()).hash.slice(1)),
  };
}

function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert.ok(executablePath, "Install chromium, or name a browser in CHROMIUM.");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** When the test ends, the console must hold no error but Chromium's own line for each status in `refusals`. */
async function open(test, browser, url, { refusals = [], width = 1366, hash = "" }) {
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
  context.on(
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
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, "last.png"), fullPage: true }).catch(() => {});
    await context.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(`${url}/${hash}`);
  return page;
}

export const press = (within, name) => within.getByRole("button", { name, exact: true }).click();
export const field = (within, label) => within.getByLabel(label, { exact: true });
export const layer = (page, index) => page.locator(".layer[role=group]").nth(index);

export const region = (page, name) => page.getByRole("region", { name, exact: true });
export const number = (text) => Number(/-?[\d.]+/.exec(text.replaceAll(",", ""))[0]);

/** Opens each tab in turn, and gives the last one's panel. */
export async function tab(page, ...names) {
  for (const name of names) await page.getByRole("tab", { name, exact: true }).click();
  return page.getByRole("tabpanel", { name: names.at(-1), exact: true });
}

/** Fills in fields by their labels. */
export async function enter(within, fields) {
  for (const [label, text] of Object.entries(fields)) {
    const control = field(within, label);
    if (await control.evaluate((it) => it.tagName === "SELECT")) await control.selectOption({ label: text });
    else await control.fill(text);
  }
}

/** The technical premium that is shown, and its error, once it answers what is typed. */
export async function premium(page, index) {
  const shown = page.locator(".tower:not(.outdated) .premium > .figure").nth(index).filter({ hasText: /\d/ });
  const [value, error = "1"] = (await shown.innerText()).split("±");
  return [number(value), number(error)];
}

/** The text of each cell in a row, once the answer is up to date. */
export async function cells(within, name) {
  const table = within.locator(".table:not([aria-busy], .stale *)");
  const row = table
    .getByRole("row")
    .filter({ has: within.page().getByRole("rowheader", { name }) })
    .first();
  await row.waitFor();
  return (await row.getByRole("cell").allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
}

export async function headline(within, name) {
  return within.locator(".answer:not(.stale) .headlines div", { hasText: name }).locator("dd").innerText();
}

export async function save(page, verb, fields = {}) {
  await press(page, verb);
  await enter(page.getByRole("dialog"), fields);
  await press(page, "Save");
  await region(page, "Versions").waitFor();
}

/** Nothing may be wider than the window. With SCREENSHOTS set to a folder, the view is saved there at two widths. */
export async function look(page, name) {
  const folder = process.env.SCREENSHOTS;
  const usual = page.viewportSize();
  for (const width of [usual.width, 375]) {
    await page.setViewportSize({ ...usual, width });
    assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} at ${width}`);
    if (!folder) continue;
    await page.waitForTimeout(400);
    await page.waitForFunction(() =>
      [...document.querySelectorAll(".chart img")].every(
        (it) => it.naturalWidth <= it.width + 30 || !it.checkVisibility(),
      ),
    );
    await page.screenshot({ path: join(folder, `${name}-${width}.png`), fullPage: true });
  }
  await page.setViewportSize(usual);
}

export async function chart(page, name) {
  const image = page.locator(".chart:not(.stale)").getByRole("img", { name });
  assert.ok(await image.evaluate((image) => image.decode().then(() => image.naturalWidth > 0)));
}
