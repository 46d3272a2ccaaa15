// The questions beside the price.

import { json } from "./api.js";
import { button, toast } from "./dom.js";
import { spoken } from "./numbers.js";
import { Question } from "./question.js";
import * as reports from "./reports.js";
import { numbers, riskMeasures, tailMeasures } from "./terms.js";

/** @import { Pricing } from "./pricing.js" */
/** @import { Schemas } from "../client/cession.js" */

/** @param {Pricing} pricing */
export function reinstatements({ form: terms }) {
  const settings = { chosen: "0" };
  const candidates = () =>
    [...terms.root.layers.entries()].filter(
      ([, layer]) => typeof layer.reinstatements?.count === "number" && layer.reinstatements.count > 0,
    );
  return new Question(
    {
      title: "Reinstatements",
      route: "reinstatements",
      explanation:
        "The rate at which each reinstatement pays for the cover that it restores, with the layer taken alone.",
      chart: "The chart of reinstatement rates",
      settings,
      fields(form) {
        const all = candidates();
        if (!all.some(([i]) => String(i) === settings.chosen)) settings.chosen = String(all[0]?.[0] ?? 0);
        return [
          form.select(
            "/chosen",
            "Layer",
            Object.fromEntries(all.map(([i, layer]) => [i, reports.layerName(layer, i)])),
            { wide: true },
          ),
        ];
      },
      request({ chosen }) {
        const { portfolio, layers, principle, method } = terms.root;
        if (candidates().length === 0) return "Give a layer a number of reinstatements.";
        return { portfolio, layer: layers[Number(chosen)], principle, method };
      },
      answer: reports.reinstatements,
    },
    terms,
  );
}

/** @param {Pricing} pricing */
export function indifference({ form: terms }) {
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
        const { portfolio, layers, method } = terms.root;
        return { portfolio, layers, ...settings, method };
      },
      answer: reports.indifference,
    },
    terms,
  );
}

/** @param {Pricing} pricing */
export function bestLayer({ form: terms, tower }) {
  /** @type {Pick<Schemas["OptimizeRequest"], "measure" | "basis" | "constraints">} */
  const settings = { measure: { type: "cvar", level: 0.99 }, basis: "occurrence", constraints: { max_limit: 25e6 } };
  const add = (/** @type {Schemas["Choice"]} */ { limit, attachment }) => {
    const round = (/** @type {number | null | undefined} */ amount) =>
      amount == null ? undefined : Number(amount.toPrecision(4));
    tower.add({
      name: "Best layer",
      type: settings.basis === "occurrence" ? undefined : "stop_loss",
      limit: round(limit),
      attachment: round(attachment),
    });
  };
  return new Question(
    {
      title: "Best layer",
      route: "optimize",
      explanation: "The one layer, reinstated free, that leaves the least risk in net losses plus premium.",
      chart: "The chart of the least risk for each premium",
      settings,
      fields: (form) => [
        form.variant("/measure", "Risk measure", tailMeasures(form)),
        form.select("/basis", "Applies to", { occurrence: "Each loss", aggregate: "The year" }),
        form.number("/constraints/budget", "Budget", "money", { blank: "None" }),
        form.number("/constraints/max_limit", "Largest limit", "money", { blank: "None" }),
        form.number("/constraints/min_attachment", "Attach from", "money", { blank: "0" }),
      ],
      request() {
        const { portfolio, principle, method } = terms.root;
        return { portfolio, principle, ...settings, method };
      },
      answer: (/** @type {Schemas["OptimizeReport"]} */ report) => [
        ...reports.optimize(report),
        report.buy && button("Add to the tower", () => add(report)),
      ],
    },
    terms,
  );
}

/** @param {Pricing} pricing */
export function ruin({ form: terms }) {
  let hadTower = false;
  const shares = [0.2, 0.4, 0.6, 0.8, 1];
  return new Question(
    {
      title: "Ruin",
      route: "ruin",
      explanation:
        "The chance that the cedent's capital runs out. Cover costs its quoted premium, or else what the principle charges before expenses.",
      chart: "The chart of the probability of ruin",
      settings: {
        income: { rate: 8.5e6 },
        capital: 15e6,

        horizon: /** @type {number | undefined} */ (undefined),
        hasTower: /** @type {boolean | undefined} */ (undefined),
        sweep: { type: "excess_of_loss", retentions: [2e6, 3e6, 5e6, 10e6, 20e6] },
      },
      fields: (form) => [
        form.number("/income/rate", "Income a year", "money"),
        form.number("/capital", "Capital", "money", { blank: "Find it" }),
        form.number("/target_probability", "Target for ruin", "percent", { blank: "None" }),
        form.number("/horizon", "Years", "number", { blank: "For ever" }),
        form.checkbox("/hasTower", "Buy the tower first"),
        form.variant("/sweep", "Try further cover", {
          "": numbers(form, "None"),
          excess_of_loss: {
            label: "Unlimited excess of loss",
            start: { retentions: [1e6, 2e6, 5e6] },
            fields: (at) => [form.list(`${at}/retentions`, "Retentions", "money")],
          },
          quota_share: {
            label: "Quota share",
            start: { retained: shares },
            fields: (at) => [form.list(`${at}/retained`, "Shares retained", "percent")],
          },
        }),
      ],
      request(given) {
        // Terms that run by the year have no answer for ever.
        if (given.hasTower && !hadTower) given.horizon ??= 1;
        hadTower = Boolean(given.hasTower);
        const { hasTower, ...settings } = given;
        const { portfolio, layers, principle, method } = terms.root;
        return { portfolio, layers: hasTower ? layers : undefined, principle, ...settings, method };
      },
      answer: reports.ruin,
    },
    terms,
  );
}

/** @param {Pricing} pricing */
export function fit({ form: terms, portfolio: source }) {
  let [fitted, threshold] = ["", 0];
  const use = (/** @type {Schemas["Fit"]} */ { family, frequency, severity }) => {
    if (!frequency) return;
    source.useFit(structuredClone({ type: "collective", frequency, severity }), threshold);
    toast(`The tower is now priced on the ${spoken(family)} fit`);
  };
  const action = (/** @type {Schemas["Fit"]} */ fit) =>
    fit.frequency &&
    button("Use", () => use(fit), { "aria-label": `Use ${spoken(fit.family)}`, "data-id": fit.family });
  return new Question(
    {
      title: "Fit",
      route: "fit",
      explanation: "A frequency and a severity for the file's losses above a threshold. The lowest AIC is the best.",
      chart: "The chart of the fits against the losses",
      isWide: true,
      settings: { threshold: 0 },
      fields: (form) => [
        form.number("/threshold", "Threshold", "money"),
        form.number("/inflation", "Inflation a year", "percent", { blank: "0" }),
        form.number("/to_year", "To year", "number", { blank: "The last" }),
        form.select(
          "/frequency",
          "Frequency",
          { "": "The better fit", poisson: "Poisson", negative_binomial: "Negative binomial" },
          { wide: true },
        ),
      ],
      async request(settings, signal) {
        const file = source.lastStored;
        if (file?.type !== "year_losses") return "Drop a claims listing or a table of years on the portfolio.";
        const portfolio = { type: "stored", id: file.id };
        if (fitted !== file.id) {
          // A listing is usually complete from a round amount just below its smallest loss.
          const body = { portfolio, threshold: 0, families: ["exponential"] };
          const first = await /** @type {Promise<Schemas["FitReport"]>} */ (json("fit", { body, signal })).catch(
            () => undefined,
          );
          signal.throwIfAborted();
          const smallest = first?.exceedance.amounts[0] ?? 0;
          const step = 10 ** Math.floor(Math.log10(smallest));
          [fitted, settings.threshold] = [
            file.id,
            smallest > 0 ? Number((Math.floor(smallest / step) * step).toPrecision(1)) : 0,
          ];
        }
        return { portfolio, ...settings };
      },
      answer: (/** @type {Schemas["FitReport"]} */ report) => {
        threshold = report.threshold;
        return reports.fit(report, action);
      },
    },
    terms,
  );
}
