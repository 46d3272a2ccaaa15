// The cedent's view: what cover is worth to it, which layer suits it best, and whether it survives.

import { json } from "./api.js";
import { badge, button, h } from "./dom.js";
import { brief, counted, rounded, typed } from "./numbers.js";
import { Question } from "./question.js";
import { figure, headlines, table } from "./reports.js";
import { numbers, riskMeasures, tailMeasures } from "./terms.js";
import { layerNames } from "./words.js";

/** @import { Form } from "./form.js" */
/** @import { Pricing } from "./pricing.js" */
/** @import { Schemas } from "../client/cession.js" */

/** @param {Pricing} pricing */
export function indifference(pricing) {
  return new Question(
    {
      title: "Indifference",
      route: "indifference",
      explanation: "The most that the cedent should pay for each layer, bought alone, on its own view of risk.",
      chart: "The chart of indifference prices and their bounds",
      isWide: true,
      settings: {
        utility: { type: "semi_deviation", weight: 0.2, order: 2 },
        capital: { type: "cvar", level: 0.99 },
        cost_of_capital: 0.06,
      },
      fields: (form) => [
        form.variant("/utility", "Utility", riskMeasures(form)),
        form.variant("/capital", "Capital", riskMeasures(form)),
        form.number("/cost_of_capital", "Cost of capital", "percent"),
      ],
      request(settings) {
        const { portfolio, layers, subject_premium, method } = pricing.form.root;
        return { portfolio, layers, subject_premium, ...settings, method };
      },
      answer: indifferenceAnswer,
    },
    pricing,
  );
}

/** @param {Schemas["IndifferenceReport"]} report */
export function indifferenceAnswer({ layers }) {
  const names = layerNames(layers.map(({ name, terms }) => ({ name, terms })));
  const rows = layers.map((it, i) => [
    names[i],
    h("strong", {}, figure(it.price, it.price_error)),
    figure(it.price_rate_on_line, it.price_rate_on_line_error, "percent"),
    figure(it.lower, it.lower_error),
    figure(it.upper, it.upper_error),
    figure(it.capital_relief, it.capital_relief_error, "gain"),
  ]);
  return [table(["Layer", "Indifference price", "Rate on line", "Lower bound", "Upper bound", "Capital relief"], rows)];
}

/** @param {Pricing} pricing */
export function bestLayer(pricing) {
  /** @type {Pick<Schemas["OptimizeRequest"], "measure" | "basis" | "constraints">} */
  const settings = { measure: { type: "cvar", level: 0.99 }, basis: "occurrence", constraints: { max_limit: 25e6 } };
  const use = (/** @type {Schemas["Choice"]} */ { limit, attachment }) => {
    // Both are rounded towards less cover, so the layer stays within the budget.
    const band = {
      limit: limit == null ? undefined : rounded(limit, Math.floor),
      attachment: rounded(attachment ?? 0, Math.ceil),
    };
    const type = settings.basis === "occurrence" ? undefined : /** @type {const} */ ("stop_loss");
    pricing.tower.replace([{ name: "Best layer", type, ...band }], "The best layer has taken the tower's place.");
  };
  const noLimit = { blank: "None", canBeUnlimited: true };
  return new Question(
    {
      title: "Best layer",
      route: "optimize",
      explanation:
        "The one layer, reinstated free and in place of the tower, that leaves the least risk in net losses plus premium.",
      chart: "The chart of the least risk for each premium",
      settings,
      fields: (form) => [
        form.variant("/measure", "Risk measure", tailMeasures(form)),
        form.select("/basis", "Applies to", { occurrence: "Each loss", aggregate: "The year" }),
        form.number("/constraints/budget", "Budget", "money", noLimit),
        form.number("/constraints/max_limit", "Largest limit", "money", noLimit),
        form.number("/constraints/min_attachment", "Attach from", "money", { blank: "0" }),
      ],
      request: () => ({ ...pricing.basis, subject_premium: undefined, ...settings }),
      answer: (/** @type {Schemas["OptimizeReport"]} */ report) => [
        ...bestLayerAnswer(report),
        report.buy && button("Use in place of the tower", () => use(report)),
      ],
    },
    pricing,
  );
}

/** @param {Schemas["Choice"]} choice */
const cover = ({ attachment, limit }) =>
  attachment == null ? "No cover" : `${limit == null ? "Unlimited" : brief(limit)} xs ${brief(attachment)}`;

/** @param {Schemas["OptimizeReport"]} report */
export function bestLayerAnswer(report) {
  const rows = report.frontier.map((it) => [
    cover(it),
    figure(it.premium, it.premium_error),
    figure(it.objective, it.objective_error),
  ]);
  const summary = h("summary", {}, "The best layer for each smaller premium");
  return [
    headlines([
      ["Best layer", cover(report)],
      ["Technical premium", figure(report.premium, report.premium_error)],
      ["Risk with it", figure(report.objective, report.objective_error)],
      ["Risk without it", figure(report.gross_objective, report.gross_objective_error)],
    ]),
    h("details", {}, summary, table(["Layer", "Technical", "Risk"], rows)),
  ];
}

/** @param {Pricing} pricing */
export function ruin(pricing) {
  /** @type {Omit<Schemas["RuinRequest"], "portfolio" | "layers">} */
  const settings = { income: { rate: 8.5e6 }, capital: 15e6, horizon: 1 };
  return new Question(
    {
      title: "Ruin",
      route: "ruin",
      explanation:
        "The chance that the cedent's capital runs out. A layer costs its quote, or else its technical premium.",
      chart: "The chart of the probability of ruin",
      isWide: true,
      settings,
      fields: (form) => [
        form.number("/income/rate", "Income a year", "money"),
        form.number("/capital", "Capital", "money", { blank: "Find it" }),
        form.number("/target_probability", "Target for ruin", "percent", { blank: "None" }),
        form.number("/horizon", "Horizon in years", "number", { blank: "For ever" }),
        form.variant("/sweep", "Try further cover", furtherCover(form)),
      ],
      request: () => ({ ...pricing.basis, layers: pricing.form.root.layers, ...settings }),
      hasChart: ({ sweep }) => Boolean(sweep),
      answer: async (/** @type {Schemas["RuinReport"]} */ report, /** @type {AbortSignal} */ signal) => {
        const body = { ...pricing.basis, ...settings, sweep: undefined };
        /** @type {Schemas["RuinReport"]} */
        const without = await json("ruin", { body, signal });
        const horizon = settings.horizon == null ? "at any time" : `within ${counted(settings.horizon, "year")}`;
        return ruinAnswer(report, without, `Ruin ${horizon}`);
      },
    },
    pricing,
  );
}

/** @param {Form} form */
const furtherCover = (form) => ({
  "": numbers(form, "None"),
  excess_of_loss: {
    label: "Unlimited excess of loss",
    start: { retentions: [1e6, 2e6, 5e6, 10e6] },
    fields: (/** @type {string} */ at) => [form.list(`${at}/retentions`, "Retentions", "money")],
  },
  quota_share: {
    label: "Quota share",
    start: { retained: [0.2, 0.4, 0.6, 0.8, 1] },
    fields: (/** @type {string} */ at) => [form.list(`${at}/retained`, "Shares retained", "percent")],
  },
});

/**
 * @param {Schemas["RuinReport"]} report
 * @param {Schemas["RuinReport"]} [without] The same question, without the tower.
 */
export function ruinAnswer(report, without, heading = "Probability of ruin") {
  const row = (/** @type {string} */ name, /** @type {Schemas["RuinReport"]} */ it) => [
    name,
    figure(it.probability, it.probability_error, "chance"),
    figure(it.capital, it.capital_error),
    figure(it.net_income, it.net_income_error, "gain"),
  ];
  const cases = without
    ? [row("Without the tower", without), row("With the tower", report)]
    : [row("As asked", report)];
  const isShare = report.swept === "retained";
  const swept = report.sweep?.map((it) => [
    [
      isShare ? `${typed(it.value, "percent")}% ` : `${typed(it.value, "money")} `,
      it.value === report.best && badge("least ruin", "adequate"),
      it.raises_ruin && badge("raises ruin", "warning"),
    ],
    figure(it.probability, it.probability_error, "chance"),
  ]);
  return [
    table(["Cover", heading, "Capital", "Net income a year"], cases),
    swept && table([isShare ? "Further share retained" : "Further retention", heading], swept),
  ];
}
