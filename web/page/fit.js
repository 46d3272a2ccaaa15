// Models fitted to the loss file, each with what it makes of the tower, beside the burning cost.

import { Refusal, json } from "./api.js";
import { badge, button, fill, h, prose, toast } from "./dom.js";
import { spoken, typed } from "./numbers.js";
import * as pasted from "./pasted.js";
import { Question } from "./question.js";
import { figure, headlines, note, table, technical, warnings } from "./reports.js";
import { burningCosts, stored, trendFields } from "./submission.js";
import { layerNames } from "./words.js";

/** @import { Child } from "./dom.js" */
/** @import { Pricing } from "./pricing.js" */
/** @import { Rating } from "./submission.js" */
/** @import { Schemas } from "../client/cession.js" */

/** @typedef {Parameters<typeof technical>[0][]} Prices */
/** @typedef {{ name: Child[], weight?: number, prices: () => Promise<Prices>, action?: Child }} Row */

const FREQUENCIES = { "": "The better fit", poisson: "Poisson", negative_binomial: "Negative binomial" };

/**
 * @param {Pricing} pricing
 * @param {Rating} settings
 */
export function fit(pricing, settings) {
  /** @type {Schemas["FitRequest"]} */
  let asked;
  return new Question(
    {
      title: "Fit",
      route: "fit",
      explanation: "Models of the file's losses above a threshold, and what each makes of the tower.",
      chart: "The chart of the fits against the losses",
      isWide: true,
      settings,
      fields: (form) => [
        form.number("/threshold", "Threshold", "money", { blank: "Auto" }),
        ...trendFields(form),
        form.select("/frequency", "Frequency", FREQUENCIES, { wide: true }),
        form.select("/shown", "Compare by", { "": "Technical premium", loss: "Expected loss" }, { wide: true }),
      ],
      async request({ inflation, to_year, frequency }, signal) {
        const file = pricing.files.year_losses;
        if (!file) return "Drop a claims listing or a table of years on the portfolio.";
        const history = settings.history ? pasted.history(settings.history) : undefined;
        const isTruncated = history?.every((year) => year.reporting_threshold != null);
        const threshold = settings.threshold ?? (await completeFrom(file, isTruncated ? 0 : (inflation ?? 0), signal));
        const subject_premium = history && pricing.form.root.subject_premium;
        return (asked = {
          portfolio: stored(file),
          threshold,
          inflation,
          to_year,
          frequency,
          history,
          subject_premium,
        });
      },
      answer(/** @type {Schemas["FitReport"]} */ report, /** @type {AbortSignal} */ signal) {
        const rows = new Comparer(pricing, asked, settings.shown === "loss", signal).rows(report);
        const [summary, ...details] = fitAnswer(report);
        const words =
          "Each fit's range is the central 90%. A family that is used keeps the range of all fits, since any may be true.";
        return [summary, sideBySide(layerNames(pricing.form.root.layers), rows, signal), note(words), ...details];
      },
    },
    pricing,
  );
}

/**
 * A listing is usually complete from a round amount just below its smallest loss. Inflation raises that amount in the
 * oldest year, and so for the whole.
 * @param {Schemas["StoredPortfolio"]} file
 * @param {number} inflation
 * @param {AbortSignal} signal
 */
async function completeFrom(file, inflation, signal) {
  const body = { portfolio: stored(file), threshold: 0, families: ["exponential"] };
  const first = await /** @type {Promise<Schemas["FitReport"]>} */ (json("fit", { body, signal })).catch(() => null);
  const smallest = first?.exceedance.amounts[0];
  if (!smallest) return 0;
  const step = 10 ** Math.floor(Math.log10(smallest));
  const trend = (1 + Math.max(inflation, 0)) ** Math.min(file.years ?? 0, 50);
  return Number((Math.floor(smallest / step) * step * trend).toPrecision(2));
}

/** Prices the tower on the file and on each model. */
class Comparer {
  /**
   * @param {Pricing} pricing
   * @param {Schemas["FitRequest"]} asked
   * @param {boolean} isLoss Whether expected losses are compared, and not premiums.
   * @param {AbortSignal} signal
   */
  constructor(pricing, asked, isLoss, signal) {
    this.pricing = pricing;
    this.asked = asked;
    this.isLoss = isLoss;
    this.signal = signal;
  }

  /**
   * @param {Schemas["FitReport"]} report
   * @returns {Row[]}
   */
  rows({ portfolio: best, fits }) {
    if (best?.type !== "collective") return [this.#burningCost()];
    const use = (/** @type {string} */ name, /** @type {Schemas["Portfolio"]} */ model) => {
      const choose = () => {
        this.pricing.portfolio.use(structuredClone(model));
        toast("The tower is now priced on the fit");
      };
      return button("Use", choose, { "aria-label": `Use ${name}`, "data-id": name });
    };
    const alone = async (/** @type {Schemas["Family"]} */ family) => {
      /** @type {Schemas["FitReport"]} */
      const { portfolio } = await json("fit", { body: { ...this.asked, families: [family] }, signal: this.signal });
      if (!portfolio) throw new Refusal({ detail: "This fit puts too few claims above the threshold to be priced." });
      return this.#price(portfolio);
    };
    const families = fits.map(({ family, weight, frequency, severity }, i) => ({
      name: [`${spoken(family)} `, i === 0 && badge("best", "adequate")],
      weight,
      prices: () => alone(family),
      action: frequency && use(spoken(family), { ...best, frequency, severity }),
    }));
    const all = {
      name: ["Best fit", h("small", {}, "With the range of all the fits")],
      prices: () => this.#price(best),
    };
    return [this.#burningCost(), { ...all, action: use("the best fit", best) }, ...families];
  }

  /** @returns {Row} */
  #burningCost() {
    const { portfolio, history, inflation, to_year } = this.asked;
    const { layers, subject_premium = history?.at(-1)?.premium } = this.pricing.form.root;
    if (this.isLoss && history) {
      const body = { portfolio, layers, history, inflation: inflation ?? 0, to_year, subject_premium };
      return {
        name: ["By experience", h("small", {}, "Burning cost, trended and developed")],
        prices: () => burningCosts(body, this.signal),
      };
    }
    const caveat = (history || Boolean(inflation)) && h("small", {}, "As the file stands, with no trend");
    return { name: ["Burning cost", caveat], prices: () => this.#price(portfolio) };
  }

  /**
   * @param {Schemas["Portfolio"]} portfolio
   * @returns {Promise<Prices>}
   */
  async #price(portfolio) {
    const { basis, form } = this.pricing;
    const unloaded = { ...basis, principle: undefined, expenses: undefined, layers: form.root.layers.map(paidOnce) };
    const body = { ...(this.isLoss ? unloaded : { ...basis, layers: form.root.layers }), portfolio };
    return /** @type {Schemas["PriceReport"]} */ (await json("price", { body, signal: this.signal })).layers;
  }
}

/**
 * The same cover for one flat premium, which is then, with no loading, its expected loss.
 * @param {Schemas["Layer"]} layer
 */
function paidOnce(layer) {
  const reinstatements = layer.reinstatements && { ...layer.reinstatements, rate: undefined, rates: undefined };
  return { ...layer, reinstatements, premium_terms: undefined, commission: undefined, brokerage: undefined };
}

/**
 * The rows are filled in turn, so that the service is asked one thing at a time.
 * @param {string[]} layers
 * @param {Row[]} rows
 * @param {AbortSignal} signal
 */
function sideBySide(layers, rows, signal) {
  const cells = rows.map(() => layers.map(() => h("span", {}, "…")));
  const weight = (/** @type {Row} */ row) => (row.weight == null ? null : `${(100 * row.weight).toFixed(1)}%`);
  const element = table(
    ["Model", "Weight", ...layers, ""],
    rows.map((row, i) => [row.name, weight(row), ...(cells[i] ?? []), row.action]),
  );
  const fillRows = async () => {
    for (const [i, row] of rows.entries()) {
      const prices = await row.prices().catch((error) => (signal.aborted ? [] : Refusal.from(error)));
      if (signal.aborted) return;
      const shown = (/** @type {number} */ j) =>
        prices instanceof Refusal ? h("small", {}, j === 0 ? prose(prices.message) : "No price") : technical(prices[j]);
      cells[i]?.forEach((cell, j) => fill(cell, shown(j)));
    }
    element.removeAttribute("aria-busy");
  };
  element.setAttribute("aria-busy", "true");
  void fillRows();
  return element;
}

/** @param {Schemas["FitReport"]} report */
export function fitAnswer(report) {
  // These are about the parameters, so they stand with them, and do not bury the warnings about the price.
  const atLimit = report.warnings.filter(({ code }) => code === "fit_at_limit");
  report.warnings = report.warnings.filter((warning) => !atLimit.includes(warning));
  const parameter = (/** @type {Schemas["FitParameter"]} */ { name, value, standard_error: error }) =>
    h(
      "div",
      { class: "inline" },
      `${name} `,
      error == null ? typed(value, "money") : figure(value, 1.96 * error, "gain"),
    );
  const rows = report.fits.map((it) => [
    spoken(it.family),
    it.parameters.map(parameter),
    it.aic.toFixed(1),
    it.goodness.kolmogorov_smirnov.toFixed(3),
  ]);
  const reasons = report.not_fitted.filter(({ name }) => name !== "quartile_estimate");
  return [
    headlines([
      [`Losses above ${typed(report.threshold, "money")}`, report.losses.toLocaleString("en-US")],
      ["Losses a year, after any trend", figure(report.counts.mean, report.counts.mean_error, "number")],
      ["Frequency", spoken(report.counts.frequency.type)],
    ]),
    h(
      "details",
      {},
      h("summary", {}, "Parameters and goodness of fit"),
      table(["Severity", "<Parameters", "AIC", "KS distance"], rows),
      warnings(atLimit),
      reasons.map(({ name, reason }) => note(`${spoken(name)} was not fitted. `, prose(reason))),
    ),
  ];
}
