// A quote's life on the page: what is quoted, what is kept, and what is sent to the other side.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { cells, chart, enter, field, layer, look, number, premium, press, region, save, setUp } from "./browser.js";

const { api, visit, openQuote } = setUp();

const request = (low, high) => ({
  portfolio: { type: "event_losses", events: [{ rate: 0.1, mean: 12e6 }] },
  // The one event costs these 500,000 and 200,000 a year.
  layers: [
    { name: "Low", limit: 5e6, attachment: 5e6, quoted_premium: low },
    { limit: 10e6, attachment: 10e6, quoted_premium: high },
  ],
});

async function twoVersions(name) {
  const { id } = await api("quotes", {
    name,
    cedent: "Example Mutual",
    note: "Our floor",
    request: request(777e3, 333e3),
  });
  await api(`quotes/${id}/versions`, { note: "Walk away below this", request: request(600e3, 300e3) });
  return `#quotes/${id}`;
}

const focused = (page) => page.evaluate(() => document.activeElement.textContent);

test("a quote is typed as an amount or a rate on line, and stands beside the technical premium", async (t) => {
  const page = await visit(t);
  for (const [i, quote] of ["$1.2m", "17%", "900k"].entries()) await field(layer(page, i), "Quoted").fill(quote);
  const technical = [];
  for (const i of [0, 1, 2]) technical.push((await premium(page, i))[0]);
  const ratio = (quoted, technical) => `${((100 * quoted) / technical).toFixed(1)}%`;
  assert.equal(await layer(page, 0).locator(".ratio").innerText(), `${ratio(1.2e6, technical[0])}\n40.00% on line`);
  assert.equal(await layer(page, 1).locator(".ratio").innerText(), `${ratio(850e3, technical[1])}\n850,000`);
  const total = await page.locator(".total .price").allInnerTexts();
  const sum = technical[0] + technical[1] + technical[2];
  assert.ok(Math.abs(number(total[0]) - sum) <= 3);
  assert.deepEqual(total.slice(1), ["2,950,000", ratio(2.95e6, sum)]);
  await Promise.all([chart(page, "The tower"), chart(page, "gross and net")]);
  await look(page, "quoted");

  await field(layer(page, 2), "Quoted").fill("");
  await page.getByText("2 of 3 quoted").waitFor();
});

test("a counter that moves only the quotes shows in the comparison, the versions and the list", async (t) => {
  const page = await visit(t, { hash: await twoVersions("Moved") });
  const total = await cells(region(page, "Compare"), "Total");
  assert.deepEqual(total.slice(1), ["700,000", "1,110,000 900,000 -210,000 -18.92%", "158.6% 128.6%"]);
  assert.equal((await cells(region(page, "Compare"), "10m xs 10m"))[0], "Unchanged");
  assert.deepEqual(await cells(region(page, "Versions"), "Version 1"), ["Our floor", "700,000", "1,110,000", "158.6%"]);
  await page.getByRole("link", { name: /Moved.*Quoted 900k · Technical 700k · 128.6%/ }).waitFor();
  await look(page, "quotes");
});

test("an earlier version is opened and bound", async (t) => {
  const page = await visit(t, { hash: await twoVersions("Earlier") });
  await page.getByRole("link", { name: "Version 1" }).click();
  await page.locator(".facts", { hasText: "superseded" }).waitFor();
  assert.match((await cells(region(page, "Earlier"), "Low"))[1], /^777,000/);
  await press(page, "Bind");
  await page.getByRole("dialog").getByText("Its quotes come to 1,110,000").waitFor();
  await press(page.getByRole("dialog"), "Bind");
  await page.locator(".facts", { hasText: "bound" }).waitFor();
  const [{ status, version }] = (await api("quotes?search=Earlier")).items;
  assert.deepEqual([status, version], ["bound", 1]);
});

test("the quote sheet has the terms on the table, and technical figures only if asked for", async (t) => {
  const page = await visit(t, { hash: await twoVersions("Property cat 2027") });
  for (const isTechnical of [false, true]) {
    await press(page, "Quote sheet");
    await page.getByRole("checkbox").setChecked(isTechnical);
    const [sheet] = await Promise.all([page.waitForEvent("popup"), press(page, "Make the sheet")]);
    await sheet.getByRole("img", { name: "The tower" }).waitFor();
    const text = await sheet.locator("body").innerText();
    assert.match(text, /Total\s+900,000/);
    assert.doesNotMatch(text, /777,000|Our floor|Walk away/);
    assert.equal(/700,000/.test(text), isTechnical);
    assert.equal((await sheet.pdf()).toString("latin1").match(/\/Type \/Page\b/g).length, 1);
    await look(sheet, isTechnical ? "sheet-technical" : "sheet");
    await sheet.close();
  }
  await press(page, "Quote sheet");
  await enter(page.getByRole("dialog"), { Form: "An Excel workbook" });
  const [workbook] = await Promise.all([page.waitForEvent("download"), press(page, "Make the sheet")]);
  assert.equal(workbook.suggestedFilename(), "Property cat 2027.xlsx");
  assert.equal(readFileSync(await workbook.path()).toString("latin1", 0, 2), "PK");
  const [everything] = await Promise.all([page.waitForEvent("download"), press(page, "Export")]);
  assert.match(everything.suggestedFilename(), /all versions/);
});

test("a draft outlives a reload and Back, and is not replaced unasked", async (t) => {
  // Away from the page, the browser looks for an icon that is not there.
  const [page, hash] = [await visit(t, { refusals: [404] }), await twoVersions("Other")];
  const limit = field(layer(page, 0), "Limit");
  await limit.fill("2.75m");
  await page.reload();
  assert.equal(await limit.inputValue(), "2.75m");
  await page.goto(new URL("health", page.url()).href);
  await page.goBack();
  assert.equal(await limit.inputValue(), "2.75m");

  await page.goto(new URL(hash, page.url()).href);
  await press(page, "Counter");
  await press(page.getByRole("dialog", { name: "Replace your draft?" }), "Cancel");
  await page.getByRole("link", { name: "Pricing" }).click();
  assert.equal(await limit.inputValue(), "2.75m");
  await page.goBack();
  await press(page, "Counter");
  await press(page, "Replace");
  await page.getByText("Countering version 2 of Other").waitFor();
  await page.reload();
  await page.getByText("Countering version 2 of Other").waitFor();
  assert.equal(await limit.inputValue(), "5m");
  await press(page, "Start again");
  await page.getByRole("group", { name: "Working" }).waitFor();
});

test("a removed layer comes back with Undo, and later edits stay", async (t) => {
  const page = await visit(t);
  await press(layer(page, 1), "Remove layer");
  assert.equal(await focused(page), "Undo");
  await field(layer(page, 0), "Limit").fill("2m");
  await press(page, "Undo");
  const limits = await field(region(page, "Tower"), "Limit").evaluateAll((all) => all.map((it) => it.value));
  assert.deepEqual(limits, ["2m", "5m", "15m"]);
});

test("the keyboard's focus is kept after Save and Offer", async (t) => {
  const page = await visit(t);
  await premium(page, 0);
  await save(page, "Save quote", { Name: "In focus" });
  assert.equal(await focused(page), "In focus");
  await page.getByRole("button", { name: "Offer" }).press("Enter");
  await page.locator(".facts", { hasText: "offered" }).waitFor();
  assert.equal(await focused(page), "In focus");
});

test("an empty count of reinstatements means free, and a limit may be unlimited", async (t) => {
  const page = await visit(t, { refusals: [422] });
  await enter(layer(page, 0), { Reinstatements: "" });
  await enter(layer(page, 1), { Reinstatements: "" });
  await enter(layer(page, 1), { Reinstatements: "1" });
  await enter(layer(page, 2), { Name: "", Limit: "unlimited", Attachment: "$10m", Reinstatements: "" });
  await page.getByRole("group", { name: "unlimited xs 10m" }).waitFor();
  await premium(page, 2);
  await save(page, "Save quote");
  const { layers } = (await openQuote(page)).request;
  assert.deepEqual(
    layers.map((it) => it.reinstatements),
    [undefined, { count: 1, rate: 1 }, undefined],
  );
  assert.deepEqual(layers[2], { attachment: 10e6 });
});
