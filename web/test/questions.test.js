// The tabs beside the price. Expected values are the API's own answers to the same question, or closed forms.

import assert from "node:assert/strict";
import { test } from "node:test";
import { cells, chart, enter, field, headline, layer, look, number, premium, press } from "./browser.js";
import { region, save, setUp, tab } from "./browser.js";
import { root } from "./service.js";

const { api, visit, openQuote } = setUp();

const near = (value, expected, part) => assert.ok(Math.abs(value / expected - 1) <= part, `${value} for ${expected}`);

async function uploadClaims(page) {
  await press(page, "Loss file");
  await region(page, "Portfolio").locator("[type=file]").setInputFiles(`${root}/examples/claims.csv`);
  await page.getByText("From a table of 10 years").first().waitFor();
}

test("figures keep three digits, hide a tiny error, stay above zero and give remote chances as odds", async (t) => {
  const page = await visit(t);
  await premium(page, 0);
  assert.doesNotMatch(await region(page, "Tower").innerText(), /±/);
  assert.match((await cells(page.getByRole("tabpanel"), "Working")).at(-1), /^1 in 13,\d00$/);

  await uploadClaims(page);
  const [before] = await premium(page, 1);
  assert.match(await layer(page, 1).locator(".premium").innerText(), /\(0 to [\d,]+\)/);
  await field(page, "Loading").fill("32");
  near((await premium(page, 1))[0] / before, 1.32 / 1.3, 0.003);
});

test("ruin is shown with and without the tower, over one horizon", async (t) => {
  const page = await visit(t, { refusals: [422] });
  const panel = await tab(page, "Cedent's view", "Ruin");
  const [without, within] = [await cells(panel, "Without the tower"), await cells(panel, "With the tower")];
  await panel.getByRole("columnheader", { name: "Ruin within 1 year" }).waitFor();
  near(number(without[0]), 4.8, 0.03);
  assert.ok(number(within[0]) < number(without[0]));
  // The tower costs here what it costs above, expenses and all.
  const cost = number(await page.locator(".total .price").first().innerText());
  near(number(without[2]) - number(within[2]), cost, 1e-4);
  await look(page, "ruin");

  await field(panel, "Horizon in years").fill("");
  await panel.getByText("Give a horizon in years").waitFor();
  assert.doesNotMatch(await panel.innerText(), /Send|Layer \d/i);
});

test("the best layer keeps to its budget after expenses, and takes the tower's place", async (t) => {
  const page = await visit(t);
  const panel = await tab(page, "Cedent's view", "Best layer");
  await field(panel, "Budget").fill("2m");
  const found = number(await headline(panel, "Technical premium"));
  await chart(page, "least risk");
  await look(page, "best-layer");
  await press(panel, "Use in place of the tower");
  await tab(page, "Overview");
  const [cost] = await premium(page, 0);
  assert.ok(cost <= 2.02e6);
  near(cost, found, 0.03);
  await chart(page, "gross and net");
  await press(page, "Undo");
  await page.getByRole("group", { name: "Cat 2" }).waitFor();
});

test("indifference and reinstatements are answered on the tower's basis", async (t) => {
  const page = await visit(t);
  let panel = await tab(page, "Negotiate", "Reinstatements");
  const loaded = number(await headline(panel, "Technical premium"));
  await chart(page, "reinstatement rates");
  await look(page, "reinstatements");
  await field(page, "Expenses").fill("");
  near(number(await headline(panel, "Technical premium")), 0.9 * loaded, 1e-5);

  panel = await tab(page, "Cedent's view", "Indifference");
  const [price, , lower, upper] = (await cells(panel, "Cat 1")).map(number);
  assert.ok(lower <= price && price <= upper);
  await chart(page, "indifference prices");
  await look(page, "indifference");
});

test("a fit's range and caveats travel with it to a counter-offer in another browser", async (t) => {
  const page = await visit(t);
  await uploadClaims(page);
  const [burnt] = await premium(page, 0);
  const panel = await tab(page, "Rate", "Fit");
  assert.equal(number((await cells(panel, "Burning cost"))[1]), burnt);
  assert.match((await cells(panel, "Lognormal"))[1], /^[\d,]+ [\d.]+[km] to [\d.]+[km]/);
  await look(page, "fit");
  await press(panel, "Use the best fit");
  await tab(page, "Overview");
  await enter(layer(page, 0), { Attachment: "100k", Limit: "1m" });
  await page.getByText("Working takes claims below 400k").waitFor();
  await save(page, "Save quote");

  const other = await visit(t, { hash: new URL(page.url()).hash });
  await press(other, "Counter");
  await region(other, "Tower").getByText("Working takes claims below 400k").waitFor();
  assert.match(await layer(other, 1).locator(".range").innerText(), / to /);
});

test("a term is solved for and applied", async (t) => {
  const page = await visit(t);
  await field(layer(page, 1), "Quoted").fill("700k");
  const panel = await tab(page, "Negotiate", "Solve");
  await enter(panel, { Layer: "Cat 1" });
  assert.ok(number(await headline(panel, "Attachment")) > 5e6);
  await chart(page, "meets the price");
  await look(page, "solve");
  await press(panel, "Apply to the tower");
  const [cost] = await premium(page, 1);
  assert.ok(cost <= 700e3 && cost > 699e3, String(cost));
});

test("the loading that one quote implies prices the other layers", async (t) => {
  const page = await visit(t);
  await field(layer(page, 1), "Quoted").fill("900k");
  const panel = await tab(page, "Negotiate", "Calibrate");
  const market = number((await cells(panel, "Cat 2"))[0]);
  await chart(page, "market prices");
  await look(page, "calibrate");
  await press(panel, "Use as the basis");
  near((await premium(page, 1))[0], 900e3, 1e-4);
  near((await premium(page, 2))[0], market, 1e-4);
});

test("claims are settled against the quotes", async (t) => {
  const page = await visit(t);
  await field(layer(page, 1), "Quoted").fill("800k");
  const panel = await tab(page, "Negotiate", "Settle");
  await field(panel, "Claims").fill("Date\tAmount\n2027-03-14\t7,500,000\n2027-10-02\t$12m");
  // 5m xs 5m pays 2.5m and 5m, which is one and a half limits to reinstate at 100%.
  assert.deepEqual(await cells(panel, "Cat 1"), ["7,500,000", "1,200,000", "2,000,000", "7,500,000"]);
  await chart(page, "its recoveries");
  await look(page, "settle");
});

const YEARS = {
  type: "year_losses",
  years: 200,
  losses: Array.from({ length: 300 }, (_, i) => ({
    year: (i * 7) % 150,
    time: (i % 10) / 10,
    loss: 1e6 * (1 + ((i * i) % 13)),
    event: (i * 7) % 150,
    sum_insured: 20e6,
    labels: { peril: i % 3 ? "wind" : "flood" },
  })),
};

test("every term of a slip has a field, reaches the quote and shows in the comparison", async (t) => {
  const { id } = await api("quotes", {
    request: {
      portfolio: YEARS,
      layers: ["5m xs 5m, 1@100%", "1m xs 1m", "2m xs 2m"],
      method: { type: "simulation", years: 1000 },
    },
  });
  const page = await visit(t, { hash: `#quotes/${id}`, refusals: [422] });
  await press(page, "Counter");
  await field(page, "Subject premium").fill("50m");
  for (const i of [0, 1, 2]) await press(layer(page, i), "More terms");
  await press(layer(page, 0), "Add a sublimit");
  await enter(layer(page, 0), {
    ...{ "Applies to": "Each event", Franchise: "1m", "Event limit": "4.5m", Only: "peril: wind, flood" },
    ...{ "From, in the year": "10", "Sublimit 1 for": "peril: flood", Corridor: "1m", "Corridor from": "2m" },
    ...{ "Corridor kept": "50", "Term in years": "2", "Rate on subject premium": "5", "Minimum premium": "2m" },
    Brokerage: "10",
  });
  await enter(layer(page, 1), { Type: "Surplus", "Premium terms": "Sliding scale", Excluding: "peril: flood" });
  await enter(layer(page, 2), { Type: "Stop loss", "Amounts in": "% of premium", Attachment: "30" });
  await enter(layer(page, 2), { "Premium terms": "No claims bonus" });
  await premium(page, 2);
  await look(page, "slip");
  await save(page, "Save counter-offer");
  const { layers, subject_premium } = (await openQuote(page)).request;
  assert.equal(subject_premium, 50e6);
  assert.deepEqual(layers[0], {
    ...{ limit: 5e6, attachment: 5e6, reinstatements: { count: 1, rate: 1 }, per: "event", franchise: 1e6 },
    ...{ event_limit: 4.5e6, scope: { peril: ["wind", "flood"] }, period: { from: 0.1, to: 1 }, term: { years: 2 } },
    ...{
      sublimits: [{ scope: { peril: ["flood"] }, limit: 2.5e6 }],
      corridor: { limit: 1e6, attachment: 2e6, share: 0.5 },
    },
    ...{ quoted_rate: 0.05, minimum_premium: 2e6, brokerage: { initial: 0.1 } },
  });
  assert.deepEqual(layers[1].premium_terms.points.flat(), [0.5, 0.35, 0.7, 0.25]);
  assert.deepEqual([layers[1].type, layers[1].exclusions], ["surplus", { peril: ["flood"] }]);
  assert.deepEqual([layers[2].unit, layers[2].attachment, layers[2].limit], ["subject_premium", 0.3, 0.2]);
  const compared = region(page, "Compare");
  for (const change of [
    "Franchise not set → 1m",
    "Subject premium not set → 50m",
    "not set → from 10%, to 100%",
    "Attachment 2m → 30%",
  ])
    await compared.getByText(change).waitFor();
  await look(page, "slip-compared");
});

test("the bound quotes are the book, and an offered one is a candidate", async (t) => {
  const portfolio = { type: "stored", id: (await api("portfolios", YEARS)).id };
  const quotes = {};
  for (const [name, terms, status] of [
    ["North", "5m xs 5m", "bound"],
    ["South", "3m xs 2m", "bound"],
    ["East", "3m xs 10m", "offered"],
  ]) {
    const { id } = await api("quotes", { name, request: { portfolio, layers: [terms] } });
    quotes[name] = { quote: (await api(`quotes/${id}`, { status }, "PATCH")).id };
  }
  const question = { measure: { type: "cvar", level: 0.99 }, cost_of_capital: 0.1 };
  const expected = await api("book", {
    contracts: [quotes.North, quotes.South],
    candidates: [quotes.East],
    ...question,
  });
  const page = await visit(t, { hash: "#book" });
  const book = region(page, "The book");
  near(number((await cells(book, "North"))[1]), expected.contracts[0].contribution, 0.005);
  near(number((await cells(book, "East"))[1]), expected.candidates[0].marginal_price, 0.005);
  await chart(page, "part in the risk");
  await look(page, "book");
});
