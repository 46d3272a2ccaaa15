import assert from "node:assert/strict";
import { test } from "node:test";
import { parse, rounded, typed } from "../page/numbers.js";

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

// The same cases as in src/export/figure.rs, so that the page and the tables agree.
test("a figure stops where its error starts", () => {
  assert.deepEqual(rounded(1_507_092.55, 7.51, "money"), ["1,507,093", "8"]);
  assert.deepEqual(rounded(18_793_288.5, 739_633.7, "money"), ["18,790,000", "750,000"]);
  assert.deepEqual(rounded(-1.234567, 0.012, "money"), ["-1.235", "0.013"]);
  assert.deepEqual(rounded(15e6, 0, "money"), ["15,000,000"]);
  assert.deepEqual(rounded(0.3014185, 1.5e-6, "percent"), ["30.14%", "0.01%"]);
  assert.deepEqual(rounded(0, 3e-4, "percent"), ["0.000%", "0.030%"]);
  assert.deepEqual(rounded(6.271e-15, 1.15e-17, "percent"), ["6.271e-15", "1.2e-17"]);
});
