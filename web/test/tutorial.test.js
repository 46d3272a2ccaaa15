// Follows docs/tutorial.md in the browser, and holds its numbers to those on the page.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { cells, chart, enter, field, headline, layer, look, number, premium, press } from "./browser.js";
import { region, save, setUp, tab } from "./browser.js";
import { root } from "./service.js";

const { visit, api } = setUp();
const steps = readFileSync(`${root}/docs/tutorial.md`, "utf8").split(/^## \d\. /m);
const NAMES = ["First", "Second", "Third"];

/** Each figure in a text, with k and m spelt out. */
const figures = (text) =>
  [...text.matchAll(/(\d[\d,]*(?:\.\d+)?)([km]\b)?/g)].map(
    ([, digits, size]) => number(digits) * ({ k: 1e3, m: 1e6 }[size] ?? 1),
  );

/** The step gives these figures in this order, to about three digits. Of each text, the first figure counts. */
function says(step, ...shown) {
  const written = figures(steps[step]);
  let at = -1;
  for (const value of shown.map((it) => (typeof it === "number" ? it : figures(it)[0]))) {
    at = written.findIndex((it, i) => i > at && Math.abs(it - value) <= 0.01 * value);
    assert.ok(at >= 0, `Step ${step} should give ${value}, of ${shown.join(" | ")}`);
  }
}

async function picture(element, name) {
  if (!process.env.SCREENSHOTS) return;
  await element.evaluate(() => document.getElementById("toast").replaceChildren());
  await element.screenshot({ path: join(process.env.SCREENSHOTS, `tutorial-${name}.png`) });
}

async function enterTheTower(page) {
  for (const [i, name] of NAMES.entries()) await field(layer(page, i), "Name").fill(name);
  await field(layer(page, 2), "Limit").fill("5m");
  await field(page, "Subject premium").fill("40m");
}

async function readTheFiles(page) {
  const panel = await tab(page, "Rate", "Submission");
  const choose = (label, name) => field(panel, label).setInputFiles(`${root}/examples/renewal/${name}.csv`);
  await choose("Large losses", "losses");
  await panel.getByText("28 rows · 10 years").waitFor();
  await page.getByText("Third reaches past").first().waitFor();
  await choose("History file", "history");
  await field(panel, "Inflation a year").fill("3");
  await cells(panel, "First");
  await choose("Risk profile", "profile");
  await enter(region(page, "Portfolio"), { "Loss ratio": "55", "Swiss Re curve": "3" });
  await press(page, "Read the file again");
  await panel.getByRole("columnheader", { name: "By exposure" }).waitFor();
  return panel;
}

async function rate(page, submission) {
  for (const name of NAMES) says(3, ...(await cells(submission, name)).slice(1));
  await chart(page, "each year's losses");
  await picture(submission.locator(".chart img"), "experience");
  await look(page, "submission");

  const fit = await tab(page, "Fit");
  await enter(fit, { "Compare by": "Expected loss" });
  for (const name of ["By experience", "Best fit"]) says(4, ...(await cells(fit, name)).slice(1, 4));
  says(4, ...figures((await cells(fit, "Best fit"))[3]).slice(0, 3));
  await picture(fit.locator(".chart img"), "fit");
}

async function quote(page) {
  await press(await tab(page, "Submission"), "Price the tower on the blend");
  await tab(page, "Overview");
  await page.getByText("The model is a blend").first().waitFor();
  for (const [i, quoted] of ["1.55m", "22%", "8.5%"].entries()) await field(layer(page, i), "Quoted").fill(quoted);
  for (const i of NAMES.keys())
    says(5, (await premium(page, i))[0], await layer(page, i).locator(".badge").innerText());
  await chart(page, "The tower");
  await picture(page.getByRole("img", { name: "The tower" }), "tower");
  await save(page, "Save quote", { Name: "Property per risk 2027", Cedent: "Example Mutual" });
  await press(page, "Offer");
  await page.locator(".facts", { hasText: "offered" }).waitFor();
  await press(page, "Quote sheet");
  const [sheet] = await Promise.all([page.waitForEvent("popup"), press(page, "Make the sheet")]);
  says(5, await sheet.getByRole("row", { name: "Total" }).innerText());
  await sheet.close();
}

async function counter(page) {
  await press(page, "Counter");
  await field(layer(page, 0), "Quoted").fill("1.3m");
  await premium(page, 0);
  says(6, await layer(page, 0).locator(".badge").innerText());
  const panel = await tab(page, "Negotiate", "Solve");
  await enter(panel, { "Solve for": "Aggregate deductible" });
  says(6, await headline(panel, "Aggregate deductible"));
  await press(panel, "Apply to the tower");
  await premium(page, 0);
  await save(page, "Save counter-offer", { "Why the terms changed": "Their price, with an aggregate deductible" });
  const [, technical, quoted] = await cells(region(page, "Compare"), "Total");
  says(6, ...figures(technical).slice(0, 2), ...figures(quoted).slice(0, 2));
  await picture(region(page, "Compare"), "compare");
}

test("the tutorial leads from the cedent's files to a bound quote", async (t) => {
  const page = await visit(t, { refusals: [422] });
  await enterTheTower(page);
  await rate(page, await readTheFiles(page));
  await quote(page);
  await counter(page);
  await press(page, "Bind");
  await press(page.getByRole("dialog"), "Bind");
  await page.locator(".facts", { hasText: "bound" }).waitFor();
  const [bound] = (await api("quotes?status=bound")).items;
  says(7, bound.version, bound.total.quoted_premium);
});
