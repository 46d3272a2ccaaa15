// Answers as figures and tables. A job's answer is shown in the same way as a route's.

import { badge, h, prose, table } from "./dom.js";
import { brief, counted, rounded, spoken, typed } from "./numbers.js";

/** @import { Child } from "./dom.js" */
/** @import { Maybe, Unit } from "./numbers.js" */
/** @import { Schemas } from "../client/cession.js" */

/** @typedef {{ name?: string | null }} Named */
/** @typedef {Pick<Schemas["PriceReport"], "method" | "warnings"> & { layers?: Named[] }} AnyReport */

/**
 * @param {Maybe} value
 * @param {Maybe} error
 * @param {Unit} [unit]
 */
export function figure(value, error, unit = "money") {
  const [middle, width] = rounded(value, error, unit);
  return h("span", { class: "figure" }, h("span", {}, middle), width && " ", width && h("small", {}, `± ${width}`));
}

/**
 * Layers without a name are counted from 0, as the service's messages count them.
 * @param {{ name?: string | null }} layer
 * @param {number} index
 */
export const layerName = (layer, index) => layer.name || `Layer ${index}`;

/** @param {[string, Child][]} figures */
const headlines = (figures) =>
  h(
    "dl",
    { class: "headlines" },
    figures.map(([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value))),
  );

/**
 * @param {{ message: string }[]} all
 * @param {{ name?: string | null }[]} [layers] Whose names replace their numbers.
 */
export function warnings(all, layers = []) {
  const named = (/** @type {string} */ message) =>
    message.replace(/\blayer (\d+)\b/gi, (words, i) => layers[i]?.name || words);
  const items = all.map(({ message }) => h("li", {}, prose(named(message))));
  return all.length > 0 && h("ul", { class: "warnings", "aria-label": "Warnings" }, items);
}

/** @param {Schemas["MethodUsed"]} method */
export function method({ type, years, paths, seed }) {
  const drawn = paths == null ? counted(years ?? 0, "year") : counted(paths, "path");
  const words = {
    table: `From a table of ${drawn}. ± is a 95% half-width.`,
    simulation: `Simulated: ${drawn}, seed ${seed}. ± is a 95% half-width.`,
    exact:
      seed == null
        ? "Exact method. ± is the numerical error."
        : `Partly simulated: ${drawn}, seed ${seed}. There ± is a 95% half-width.`,
  };
  return h("p", { class: "note" }, words[type]);
}

/** @param {Schemas["QuoteVerdict"]} quote */
export const verdict = (quote) =>
  badge(`${typed(quote.premium, "money")} is ${quote.verdict.replaceAll("_", " ")}`, quote.verdict);

/** @param {Schemas["PriceReport"]} report */
export function premiums({ layers }) {
  const rows = layers.map((it, i) => [
    [layerName(it, i), h("small", {}, it.terms), it.quote && verdict(it.quote)],
    figure(it.premium, it.premium_error),
    figure(it.rate_on_line, it.rate_on_line_error, "percent"),
    figure(it.expected_recovery, it.expected_recovery_error),
  ]);
  return table(["Layer", "Premium", "Rate on line", "Expected recovery"], rows);
}

/** @param {Schemas["PriceReport"]} report */
export function recoveries({ layers }) {
  const rows = layers.map((it, i) => [
    layerName(it, i),
    figure(it.pure_premium, it.pure_premium_error),
    figure(it.expected_recovery, it.expected_recovery_error),
    figure(it.sd_recovery, it.sd_recovery_error),
    figure(it.expected_reinstatement_premium, it.expected_reinstatement_premium_error),
    figure(it.attachment_probability, it.attachment_probability_error, "percent"),
    figure(it.exhaustion_probability, it.exhaustion_probability_error, "percent"),
  ]);
  const quotes = layers.flatMap(({ quote, name }, i) => {
    if (!quote) return [];
    const profit = figure(quote.expected_profit, quote.expected_profit_error);
    const ratio = figure(quote.loss_ratio, quote.loss_ratio_error, "percent");
    return [
      [
        layerName({ name }, i),
        verdict(quote),
        profit,
        ratio,
        figure(quote.loss_probability, quote.loss_probability_error, "percent"),
      ],
    ];
  });
  return [
    table(
      [
        "Layer",
        "Pure premium",
        "Expected recovery",
        "Standard deviation",
        "Expected reinst. premium",
        "Attaches",
        "Exhausts",
      ],
      rows,
    ),
    quotes.length > 0 && table(["Layer", "<Quote", "Expected profit", "Loss ratio", "Chance of a loss"], quotes),
  ];
}

/** @param {Schemas["ReinstatementsReport"]} report */
export function reinstatements(report) {
  const { local_premiums: local, local_premiums_error: errors, local_premiums_feasible: feasible } = report;
  const rows = report.rates.map((rate, i) => [
    [`${i + 1} `, report.rates_feasible[i] === false && badge("above 100%", "warning")],
    figure(rate, report.rates_error[i], "percent"),
    ...(local ? [[feasible?.[i] === false && badge("above the limit", "warning"), figure(local[i], errors?.[i])]] : []),
  ]);
  return [
    headlines([["Initial premium before expenses", figure(report.initial_premium, report.initial_premium_error)]]),
    rows.length > 0 &&
      table(["Reinstatement", "Fair rate", ...(local ? ["Premium that suits the stated rate"] : [])], rows),
  ];
}

/** @param {Schemas["IndifferenceReport"]} report */
export function indifference({ layers }) {
  const rows = layers.map((it, i) => [
    layerName(it, i),
    h("strong", {}, figure(it.price, it.price_error)),
    figure(it.price_rate_on_line, it.price_rate_on_line_error, "percent"),
    figure(it.lower, it.lower_error),
    figure(it.upper, it.upper_error),
    figure(it.capital_relief, it.capital_relief_error),
  ]);
  return [table(["Layer", "Indifference price", "Rate on line", "Lower bound", "Upper bound", "Capital relief"], rows)];
}

/** @param {Schemas["Choice"]} choice */
const cover = ({ attachment, limit }) =>
  attachment == null ? "No cover" : `${limit == null ? "Unlimited" : brief(limit)} xs ${brief(attachment)}`;

/** @param {Schemas["OptimizeReport"]} report */
export function optimize(report) {
  const rows = report.frontier.map((it) => [
    cover(it),
    figure(it.premium, it.premium_error),
    figure(it.objective, it.objective_error),
  ]);
  return [
    headlines([
      ["Best layer", cover(report)],
      ["Premium before expenses", figure(report.premium, report.premium_error)],
      ["Risk with it", figure(report.objective, report.objective_error)],
      ["Risk without it", figure(report.gross_objective, report.gross_objective_error)],
    ]),
    h(
      "details",
      {},
      h("summary", {}, "The best layer for each smaller premium"),
      table(["Layer", "Premium", "Risk"], rows),
    ),
  ];
}

/** @param {Schemas["RuinReport"]} report */
export function ruin(report) {
  const isShare = report.swept === "retained";
  const rows = report.sweep?.map((it) => [
    [
      isShare ? `${typed(it.value, "percent")}% ` : `${typed(it.value, "money")} `,
      it.value === report.best && badge("least ruin", "adequate"),
      it.raises_ruin && badge("raises ruin", "warning"),
    ],
    figure(it.probability, it.probability_error, "percent"),
  ]);
  return [
    headlines([
      ["Probability of ruin", figure(report.probability, report.probability_error, "percent")],
      ["Capital", figure(report.capital, report.capital_error)],
      ["Net income", figure(report.net_income, report.net_income_error)],
    ]),
    rows && table([isShare ? "Share retained" : "Retention", "Probability of ruin"], rows),
  ];
}

/**
 * @param {Schemas["FitReport"]} report
 * @param {(fit: Schemas["Fit"]) => Child} [action]
 */
export function fit(report, action) {
  const parameter = (/** @type {Schemas["FitParameter"]} */ { name, value, standard_error: error }) =>
    h("div", { class: "inline" }, `${name} `, error == null ? typed(value, "money") : figure(value, 1.96 * error));
  const rows = report.fits.map((it, i) => [
    [`${spoken(it.family)} `, i === 0 && badge("best", "adequate")],
    it.parameters.map(parameter),
    it.aic.toFixed(1),
    it.goodness.kolmogorov_smirnov.toFixed(3),
    action?.(it),
  ]);
  const reasons = report.not_fitted.filter(({ name }) => name !== "quartile_estimate");
  return [
    headlines([
      [`Losses above ${typed(report.threshold, "money")}`, report.losses.toLocaleString("en-US")],
      ["Losses a year", figure(report.counts.mean, report.counts.mean_error, "number")],
      ["Frequency", spoken(report.counts.frequency.type)],
    ]),
    table(["Severity", "<Parameters", "AIC", "KS distance", ""], rows),
    ...reasons.map(({ name, reason }) => h("p", { class: "note" }, `${spoken(name)} was not fitted. `, prose(reason))),
  ];
}

/**
 * @param {Schemas["Route"]} route
 * @param {unknown} answer
 * @returns {Child[]}
 */
export function anyReport(route, answer) {
  const price = (/** @type {Schemas["PriceReport"]} */ report) => [premiums(report), ...recoveries(report)];
  /** @type {Partial<Record<Schemas["Route"], (report: never) => Child[]>>} */
  const views = { price, reinstatements, indifference, optimize, ruin, fit };
  const report = /** @type {AnyReport} */ (answer);
  const view = views[route]?.(/** @type {never} */ (answer)) ?? [h("pre", {}, JSON.stringify(answer, null, 2))];
  return [...view, warnings(report.warnings, report.layers), method(report.method)];
}
