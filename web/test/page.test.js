import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { chart, field, layer, look, premium, press, region, save, setUp, tab } from "./browser.js";
import { root, startService } from "./service.js";

const { api, visit, openQuote } = setUp();

test("a broker uploads, fits, prices, saves, counters and compares", async (t) => {
  const page = await visit(t);
  await premium(page, 0);
  await chart(page, "The tower");
  await chart(page, "gross and net");
  await look(page, "pricing");

  await press(page, "Loss file");
  await page.locator("[type=file]").setInputFiles(`${root}/examples/claims.csv`);
  await page.getByText("37 rows · 10 years").waitFor();
  await press(page, "Fit a model to these losses");
  await chart(page, "fits against the losses");
  await press(page, "Use Pareto");
  await region(page, "Portfolio").getByText("Fitted to the losses above 400k").waitFor();
  await tab(page, "Overview");

  await field(layer(page, 1), "Limit").fill("4m");
  const [shown, error] = await premium(page, 1);
  await field(layer(page, 1), "Limit").fill("4,000,000");
  assert.deepEqual(await premium(page, 1), [shown, error]);

  const name = `<img src=x onerror=alert(1)> & "Co"`;
  await field(layer(page, 1), "Name").fill(name);
  await save(page, "Save quote", { Name: name, Cedent: "Example Mutual" });
  await page.getByRole("heading", { name }).waitFor();
  const first = await openQuote(page);
  assert.ok(Math.abs(first.answer.layers[1].premium - shown) <= error);

  await press(page, "Counter");
  await field(layer(page, 1), "Limit").fill("5m");
  await save(page, "Save counter-offer", { "Why the terms changed": "More cover" });
  const row = page.getByRole("region", { name: "Compare" }).getByRole("row", { name: "Limit 4m → 5m" });
  const rise = (await openQuote(page)).answer.layers[1].premium / first.answer.layers[1].premium - 1;
  assert.ok((await row.textContent()).includes(`+${(100 * rise).toFixed(2)}%`));
  assert.equal(await page.locator("img[src=x]").count(), 0);

  await press(page, "Offer");
  await press(page, "Bind");
  await press(page.getByRole("dialog"), "Bind");
  await page.locator(".facts", { hasText: "bound" }).waitFor();
  assert.equal((await openQuote(page)).status, "bound");
});

test("an error stands beside its field, and no price is shown until it is mended", async (t) => {
  const page = await visit(t, { refusals: [422] });
  const before = await premium(page, 2);
  for (const [label, wrong, right, message] of [
    ["Limit", "1,5m", "15m", "Write an amount such as 5m"],
    ["Share", "250", "", "at most 100%, not 250%"],
  ]) {
    const input = field(layer(page, 2), label);
    await input.fill(wrong);
    await page.getByText("Mend the marked field to see prices.").waitFor();
    const fault = (await input.getAttribute("aria-describedby")).split(" ").at(-1);
    assert.ok((await page.locator(`#${fault}`).textContent()).includes(message));
    assert.equal(await layer(page, 2).locator(".premium").textContent(), "–");
    assert.ok(await page.getByRole("button", { name: "Save quote" }).isDisabled());
    await input.fill(right);
    assert.deepEqual(await premium(page, 2), before);
    assert.equal(await input.getAttribute("aria-invalid"), "false");
  }
});

test("a slow old answer never replaces a newer one", async (t) => {
  const page = await visit(t);
  const [whole] = await premium(page, 0);
  // The first answer is held back past its cancellation, as one is that has already arrived.
  await page.evaluate(() => {
    const { fetch } = window;
    window.fetch = async (path, call) => {
      if (path !== "price" || window.release) return fetch(path, call);
      const answer = await (await fetch(path, { ...call, signal: undefined })).json();
      await new Promise((resolve) => (window.release = resolve));
      document.body.dataset.released = "";
      return { ok: true, json: async () => answer };
    };
  });
  await field(layer(page, 0), "Share").fill("10");
  while (!(await page.evaluate(() => Boolean(window.release)))) await page.waitForTimeout(20);
  await field(layer(page, 0), "Share").fill("50");
  const newer = await premium(page, 0);
  assert.ok(Math.abs(newer[0] - whole / 2) <= 2 * newer[1]);
  await page.evaluate(() => window.release());
  await page.locator("[data-released]").waitFor();
  assert.deepEqual(await premium(page, 0), newer);
});

test("questions are reached by keyboard, within a phone's width", async (t) => {
  const page = await visit(t, { width: 375 });
  await tab(page, "Overview");
  for (const key of ["ArrowRight", "ArrowRight", "Tab", "ArrowRight", "ArrowRight"]) await page.keyboard.press(key);
  await chart(page, "reinstatement rates");
  await page.keyboard.press("ArrowRight");
  await chart(page, "its recoveries");
  for (const key of ["Shift+Tab", "End", "Tab"]) await page.keyboard.press(key);
  await chart(page, "indifference prices");
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
});

test("the copied command and a job both give the price that is shown", async (t) => {
  const page = await visit(t);
  await field(layer(page, 0), "Name").fill("Lloyd's $HOME `id`");
  const [shown, error] = await premium(page, 0);
  await press(page, "Copy as curl");
  await page.getByText("Copied as curl").waitFor();
  const command = await page.evaluate(() => navigator.clipboard.readText());
  const [priced] = JSON.parse(execFileSync("sh", ["-c", `${command} --noproxy '*'`], { stdio: "pipe" })).layers;
  assert.equal(priced.name, "Lloyd's $HOME `id`");
  assert.ok(Math.abs(priced.premium - shown) <= error);

  await press(page, "Run as job");
  await page.locator(".facts", { hasText: "succeeded" }).waitFor();
  await page.getByRole("cell", { name: shown.toLocaleString("en-US") }).waitFor();
  await look(page, "jobs");
});

test("a counter-offer keeps the terms that have no field, and does not pass over another's", async (t) => {
  const request = {
    portfolio: { type: "event_losses", events: [{ rate: 0.5, mean: 8e6 }] },
    layers: [{ limit: 5e6, attachment: 2e6, corridor: { attachment: 1e6, limit: 1e6 } }],
    levels: [0.99],
  };
  const { id } = await api("quotes", { request });
  const page = await visit(t, { refusals: [412], hash: `#quotes/${id}` });
  await press(page, "Counter");
  await field(layer(page, 0), "Attachment").fill("4m");
  await api(`quotes/${id}/versions`, { request });
  await press(page, "Save counter-offer");
  await press(page, "Save");
  await page.getByText("Someone has changed this quote").waitFor();
  await press(page, "Save");
  await page.getByText("Version 3 of 3").waitFor();
  assert.deepEqual((await openQuote(page)).request, {
    ...request,
    layers: [{ ...request.layers[0], attachment: 4e6 }],
  });
});

test("tables that stand side by side are added on the page", async (t) => {
  const page = await visit(t, { refusals: [422] });
  await press(page, "Loss file");
  const buffer = Buffer.from("Year,Loss,,Year,Loss\n2020,3100000,,2020,4500000\n2021,2600000,,,\n");
  await page.locator("[type=file]").setInputFiles({ name: "two.csv", mimeType: "text/csv", buffer });
  await press(page, "Add the tables");
  await page.getByText("3 rows · 2 years · 5.1m of losses a year").waitFor();
});

test("a file that can be read in two ways is settled on the page", async (t) => {
  const page = await visit(t, { refusals: [422] });
  await press(page, "Loss file");
  await page.locator("[type=file]").setInputFiles(`${root}/examples/years.csv`);
  await page.getByText("Until then, prices are as before").waitFor();
  await page.keyboard.type("50");
  await press(page, "Read the file again");
  await page.getByText("From a table of 50 years").first().waitFor();
});

test("each doubt about a file is offered as choices", async (t) => {
  const page = await visit(t, { refusals: [422] });
  const rows = ["Claim no,Year,Ccy,Amount", "A1,2020,EUR,100", "A1,2020,USD,200", "A2,2021,EUR,50"];
  await press(page, "Loss file");
  const buffer = Buffer.from(rows.join("\n"));
  await page.locator("[type=file]").setInputFiles({ name: "payments.csv", mimeType: "text/csv", buffer });
  await field(page, "Value of 1 EUR").fill("1");
  await field(page, "Value of 1 USD").fill("0.5");
  await press(page, "Convert them");
  await press(page, "Add them up");
  await page.getByText("2 rows · 2 years · 125 of losses a year").waitFor();
});

test("it asks for a key when the service needs one", async (t) => {
  const guarded = await startService({ hasKey: true });
  t.after(guarded.stop);
  const page = await visit(t, { url: guarded.url, refusals: [401] });
  for (const [reason, key] of [
    ["This service needs a key", "wrong"],
    ["unknown or revoked", guarded.key],
  ]) {
    await page.getByRole("dialog").getByText(reason).waitFor();
    await page.keyboard.type(`${key}\n`);
  }
  await premium(page, 0);
  await chart(page, "The tower");
  await page.close();
});
