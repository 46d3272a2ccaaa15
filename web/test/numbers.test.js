import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { notation, write } from "../page/figures.js";
import { parse, typed } from "../page/numbers.js";
import * as pasted from "../page/pasted.js";
import { layerNames, place, withNames } from "../page/words.js";
import { root } from "./service.js";

test("money is read as brokers write it", () => {
  for (const text of [
    "5m",
    "5,000,000",
    "5 000 000",
    "5000k",
    "5e6",
    " 5 M ",
    "0.005bn",
    "5mn",
    "$5m",
    "€ 5,000,000",
    "5,000k",
    "5000000.00",
  ]) {
    assert.equal(parse(text, "money"), 5e6, text);
  }
  assert.equal(parse("1.1m", "money"), 1_100_000);
  assert.equal(parse("7%", "percent"), 0.07);
});

test("what could be misread is refused", () => {
  for (const text of [
    "2,5m",
    "0,500",
    "5.000.000",
    "50,00,000",
    "5x",
    "m",
    "",
    ".",
    "5%",
    "1e999",
    "0x10",
    "5constructor",
  ]) {
    assert.ok(Number.isNaN(parse(text, "money")), text);
  }
  assert.ok(Number.isNaN(parse("5m", "percent")));
});

test("a term reads back as it was shown", () => {
  for (const value of [0, 0.25, 1500, 250e3, 1_234_567, 1.25e6, 999_900, 3e9, 1e20]) {
    assert.equal(parse(typed(value, "money"), "money"), value);
  }
});

test("figures are written as the service's tables write them", () => {
  for (const [kind, cells] of JSON.parse(readFileSync(`${root}/tests/figures.json`))) {
    const column = notation(
      kind.toLowerCase(),
      cells.map(([value]) => value),
    );
    for (const [value, error, expected] of cells)
      assert.equal(Object.values(write(column, value, error)).join(" "), expected);
  }
});

test("a layer goes by its name or its band", () => {
  const band = { limit: 5e6, attachment: 3e6 };
  const names = layerNames([
    band,
    { ...band, name: "Cat_1" },
    { terms: "100% of 5m xs 3m each loss; reinstated free" },
  ]);
  assert.deepEqual(names, ["5m xs 3m (1)", "Cat_1", "5m xs 3m (2)"]);
  assert.equal(withNames("Layer 1 overlaps layer 0, not layer 7.", names), "Cat_1 overlaps 5m xs 3m (1), not layer 7.");
  assert.equal(withNames("Layers 0, 1 overlap.", names), "5m xs 3m (1) and Cat_1 overlap.");
  assert.equal(place("/layers/1/aggregate_limit", { layers: names }), "Cat_1, aggregate limit");
  assert.equal(place("/history/2/year"), "History row 3, year");
});

test("a pasted history is read by its headings, and what could be misread is refused", () => {
  const expected = [
    { year: 2025, premium: 21.3e6, development: 1.15 },
    { year: 2026, premium: 22e6 },
  ];
  for (const text of [
    "Year\tGNPI\tLDF\n2025\t21,300,000\t1.15\n2026\t$22m\t\n",
    'year,subject premium,development\r\n2025,"21,300,000",1.15\r\n2026,22000000,',
    "Year, Development, Premium\n2025, 1.15, 21,300,000\n2026, , 22m",
  ]) {
    assert.deepEqual(pasted.history(text), expected);
  }
  for (const [text, fault] of [
    ["2025, 21m\n2026, 22m", "headings"],
    ["Year,Premium\n2025,21,300,000", "4 cells"],
    ["Year;Premium;Development\n2025;21m;1,15", "“1,15”"],
    ["Year, Premium, Percent developed\n2025, 21m, 87", "“Percent developed”"],
    ["Year, Earned premium, Written premium\n2025, 21m, 22m", "second column"],
  ]) {
    assert.ok(pasted.faultOf(() => pasted.history(text)).includes(fault), text);
  }
});

test("a pasted claim's date is the part of the treaty year gone by", () => {
  const [claim] = pasted.claims("Date, Amount, Peril\n2027-09-12, 5m, wind", "2027-07-01");
  assert.deepEqual([claim.time, claim.amount, claim.labels], [73 / 366, 5e6, { peril: "wind" }]);
  for (const text of [
    "Date, Amount\n2027-02-30, 5m",
    "Date, Amount\n2027-01-01, 1\n2028-01-01, 1",
    "Amount, Reserve\n5m, 1m",
  ])
    assert.ok(
      pasted.faultOf(() => pasted.claims(text)),
      text,
    );
});
