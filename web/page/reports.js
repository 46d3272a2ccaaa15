// What all answers are made of: figures, tables of them, warnings and the method. And the answer to a price.

import { badge, fill, h, prose, table as plainTable } from "./dom.js";
import { notation, write } from "./figures.js";
import { brief, counted, typed } from "./numbers.js";
import { layerNames, withNames } from "./words.js";

/** @import { Child } from "./dom.js" */
/** @import { Kind, Notation } from "./figures.js" */
/** @import { Maybe } from "./numbers.js" */
/** @import { AnyLayer } from "./words.js" */
/** @import { Schemas } from "../client/cession.js" */

/** @typedef {Pick<Schemas["PriceReport"], "method" | "warnings">} AnyReport */
/** @typedef {{ value: number, error: number, kind: Kind }} Estimate */

/**
 * What each figure stands for, so that a table can write a whole column in one notation.
 * @type {WeakMap<object, Estimate>}
 */
const estimates = new WeakMap();

/**
 * @param {Maybe} value
 * @param {Maybe} [error]
 * @param {Kind} [kind]
 */
export function figure(value, error, kind = "money") {
  const element = h("span", { class: "figure" }, "–");
  if (value == null || !Number.isFinite(value)) return element;
  estimates.set(element, { value, error: error ?? 0, kind });
  rewrite(element, notation(kind, [value]));
  return element;
}

/**
 * @param {HTMLElement} element
 * @param {Notation} notation
 */
function rewrite(element, notation) {
  const estimate = estimates.get(element);
  const { value, doubt } = write(notation, estimate?.value ?? 0, estimate?.error ?? 0);
  fill(element, h("span", {}, value), doubt && [" ", h("small", {}, doubt)]);
}

/**
 * A table whose columns each have one notation.
 * @param {string[]} headings
 * @param {(Child | Child[])[][]} rows
 */
export function table(headings, rows) {
  headings.forEach((_, i) => {
    const figures = rows.map((row) => row[i]).filter((cell) => cell instanceof HTMLElement);
    const column = figures.flatMap((cell) => estimates.get(cell) ?? []);
    for (const cell of figures) {
      const kind = estimates.get(cell)?.kind;
      const values = column.filter((other) => other.kind === kind).map((other) => other.value);
      if (kind) rewrite(cell, notation(kind, values));
    }
  });
  return plainTable(headings, rows);
}

/**
 * A technical premium. What a fit leaves uncertain is far more than the numerical error, so it comes first.
 * @param {Pick<Schemas["QuotedLayer"], "premium" | "premium_error" | "premium_range"> | null} [layer]
 */
export function technical(layer) {
  const [premium, range] = [figure(layer?.premium, layer?.premium_error), layer?.premium_range];
  if (!layer || !range) return premium;
  const end = (/** @type {Maybe} */ amount) => (amount == null ? "no limit" : brief(amount, 3));
  const title = `The central ${typed(range.level, "percent")}% of what the fit leaves uncertain`;
  const words = h("small", { class: "range", title }, `${end(range.low)} to ${end(range.high)}`);
  const [value, , doubt] = premium.childNodes;
  // Beside a range, only an error that matters is worth its room.
  const matters = (layer.premium_error ?? 0) > 0.01 * (layer.premium ?? 0);
  return h("span", { class: "figure" }, value, " ", words, matters && doubt);
}

/** @param {Maybe} rate */
export const onLine = (rate) => rate != null && h("small", {}, `${percent(rate)} on line`);

/** @param {number} rate */
export const percent = (rate) => write(notation("percent", [rate]), rate, 0).value;

/**
 * A quote as a part of the technical premium.
 * @param {Maybe} ratio
 * @param {Schemas["Verdict"]} [verdict]
 */
export function standing(ratio, verdict) {
  if (ratio == null || !Number.isFinite(ratio)) return null;
  const mark = badge(`${(100 * ratio).toFixed(ratio < 0.1 ? 2 : 1)}%`, verdict ?? "plain");
  if (verdict) mark.title = `The quote is ${verdict.replaceAll("_", " ")}`;
  return mark;
}

/**
 * A part of the quotes would be taken for the whole, so they have a total only when every layer has one.
 * @param {Schemas["PricedLayer"][]} layers
 */
export function totals(layers) {
  const sum = (/** @type {number[]} */ all) => all.reduce((sum, next) => sum + next, 0);
  const quotes = layers.flatMap(({ quote }) => quote?.premium ?? []);
  const [premium, error] = [sum(layers.map((it) => it.premium)), sum(layers.map((it) => it.premium_error))];
  const isWhole = quotes.length > 0 && quotes.length === layers.length;
  const partly = quotes.length > 0 && h("small", {}, `${quotes.length} of ${layers.length} quoted`);
  return {
    // Ranges do not add up, so a total says that it has none.
    technical: [figure(premium, error), layers.some((it) => it.premium_range) && h("small", {}, "at the best fit")],
    quotedWords: isWhole ? figure(sum(quotes)) : partly,
    ratio: isWhole ? sum(quotes) / premium : null,
  };
}

/** @param {[string, Child | Child[]][]} figures */
export const headlines = (figures) =>
  h(
    "dl",
    { class: "headlines" },
    figures.map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value))),
  );

/** @param {...(Child | Child[])} words */
export const note = (...words) => h("p", { class: "note" }, ...words);

/**
 * @param {{ message: string }[]} all
 * @param {AnyLayer[]} [layers] Whose names replace their numbers.
 */
export function warnings(all, layers = []) {
  const messages = new Set(all.map(({ message }) => withNames(message, layerNames(layers))));
  const items = [...messages].map((message) => h("li", {}, prose(message)));
  return all.length > 0 && h("ul", { class: "warnings", "aria-label": "Warnings" }, items);
}

/**
 * @param {Schemas["MethodUsed"]} method
 * @param {{ premium_range?: { level: number } | null }[]} [layers]
 */
export function method({ type, years, paths, seed }, layers = []) {
  const drawn = paths == null ? counted(years ?? 0, "year") : counted(paths, "path");
  const words = {
    table: `From a table of ${drawn}. Errors are at 95%.`,
    simulation: `Simulated: ${drawn}, seed ${seed}. Errors are at 95%.`,
    exact: seed == null ? "Exact method." : `Partly simulated: ${drawn}, seed ${seed}. Those errors are at 95%.`,
  };
  const level = layers.find((layer) => layer.premium_range)?.premium_range?.level;
  const range = level && `A range is the central ${typed(level, "percent")}% of what the fit leaves uncertain. `;
  return note(range || null, words[type]);
}

/** @param {Schemas["PriceReport"]} report */
export function premiums({ layers }) {
  const [names, sums] = [layerNames(layers), totals(layers)];
  const rows = layers.map((it, i) => [
    [names[i], h("small", {}, it.terms)],
    [technical(it), onLine(it.rate_on_line)],
    [figure(it.quote?.premium), onLine(it.quote?.rate_on_line)],
    it.quote && standing(it.quote.premium / it.premium, it.quote.verdict),
  ]);
  const total = ["Total", sums.technical, sums.quotedWords || "–", standing(sums.ratio)];
  return table(["Layer", "Technical", "Quoted", "Of technical"], layers.length > 1 ? [...rows, total] : rows);
}

/** @param {Schemas["PriceReport"]} report */
export function recoveries({ layers }) {
  const names = layerNames(layers);
  const hasRate = layers.some((layer) => layer.rate != null);
  const rows = layers.map((it, i) => [
    names[i],
    ...(hasRate ? [figure(it.rate, it.rate_error, "percent")] : []),
    figure(it.pure_premium, it.pure_premium_error),
    figure(it.expected_recovery, it.expected_recovery_error),
    figure(it.sd_recovery, it.sd_recovery_error),
    figure(it.expected_reinstatement_premium, it.expected_reinstatement_premium_error),
    figure(it.attachment_probability, it.attachment_probability_error, "chance"),
    figure(it.exhaustion_probability, it.exhaustion_probability_error, "chance"),
  ]);
  const headings = ["Pure premium", "Expected recovery", "Standard deviation", "Expected reinst. premium"];
  const atQuote = (/** @type {Schemas["QuoteVerdict"]} */ quote) => [
    badge(quote.verdict.replaceAll("_", " "), quote.verdict),
    figure(quote.expected_profit, quote.expected_profit_error, "gain"),
    figure(quote.loss_ratio, quote.loss_ratio_error, "percent"),
    figure(quote.loss_probability, quote.loss_probability_error, "chance"),
  ];
  const quotes = layers.flatMap(({ quote }, i) => (quote ? [[names[i], ...atQuote(quote)]] : []));
  return [
    table(["Layer", ...(hasRate ? ["Technical rate"] : []), ...headings, "Attaches", "Exhausts"], rows),
    quotes.length > 0 &&
      table(["At the quote", "<Verdict", "Expected profit", "Loss ratio", "Chance of a loss"], quotes),
  ];
}
