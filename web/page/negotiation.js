// The questions of a negotiation: what term meets a price, what the quotes imply, and what a year's claims would cost.

import { json } from "./api.js";
import { badge, button, h } from "./dom.js";
import { parse, rounded, spoken, typed } from "./numbers.js";
import * as pasted from "./pasted.js";
import { Question, layerChoice } from "./question.js";
import { figure, headlines, note, onLine, standing, table, technical } from "./reports.js";
import { isQuoted, unitOf } from "./slip.js";
import { layerNames } from "./words.js";

/** @import { Pricing } from "./pricing.js" */
/** @import { Schemas } from "../client/cession.js" */

const TERMS = {
  attachment: "Attachment",
  limit: "Limit",
  aggregate_deductible: "Aggregate deductible",
  reinstatement_rate: "Reinstatement rate",
};

/** @param {Pricing} pricing */
export function solve(pricing) {
  /** @type {{ chosen: string, vary: Schemas["Term"], target?: Schemas["Target"] }} */
  const settings = { chosen: "0", vary: "attachment" };
  const chosen = () => pricing.form.root.layers[Number(settings.chosen)] ?? {};
  const apply = (/** @type {Schemas["SolveReport"]} */ { vary, value }) => {
    // The term is rounded towards the cheaper side, so the price still covers it.
    const [layer, round] = [chosen(), rounded(value, vary === "limit" ? Math.floor : Math.ceil)];
    const reinstatements = { count: 1, ...layer.reinstatements, rates: undefined, rate: round };
    const solved = { ...layer, ...(vary === "reinstatement_rate" ? { reinstatements } : { [vary]: round }) };
    const layers = pricing.form.root.layers.map((it) => (it === layer ? JSON.parse(JSON.stringify(solved)) : it));
    const unit = vary === "reinstatement_rate" ? "percent" : unitOf(layer);
    const words = `${typed(round, unit)}${unit === "percent" ? "%" : ""}`;
    pricing.tower.replace(layers, `The ${TERMS[vary].toLowerCase()} was changed to ${words}.`);
  };
  const show = () => {
    const { premium, rate_on_line: rate } = settings.target ?? {};
    return rate != null ? `${typed(rate, "percent")}%` : premium != null ? typed(premium, "money") : "";
  };
  const take = (/** @type {string} */ text) => {
    const isRate = text.endsWith("%");
    const value = parse(text, isRate ? "percent" : "money");
    if (text && !(value > 0)) return "Write an amount such as 850k, or a rate on line such as 17%.";
    settings.target = text ? { [isRate ? "rate_on_line" : "premium"]: value } : undefined;
  };
  return new Question(
    {
      title: "Solve",
      route: "solve",
      explanation: "The term at which a layer, taken alone, is worth the price that is wanted.",
      chart: "The layer that meets the price",
      settings,
      fields: (form) => [
        layerChoice(form, pricing.form.root.layers),
        form.select("/vary", "Solve for", TERMS, { wide: true }),
        form.text("/target", "Price, or rate on line", { blank: "The layer's quote", show, take, wide: true }),
      ],
      request({ vary, target }) {
        const { quoted_premium: premium, quoted_rate_on_line: rate_on_line } = chosen();
        if (!target && !premium && !rate_on_line) return "Fill in the price to meet, such as 850k or 17%.";
        return { ...pricing.basis, layer: chosen(), vary, target: target ?? { premium, rate_on_line } };
      },
      answer: (/** @type {Schemas["SolveReport"]} */ report) => [
        ...solveAnswer(report, unitOf(chosen())),
        button("Apply to the tower", () => apply(report)),
      ],
    },
    pricing,
  );
}

/**
 * @param {Schemas["SolveReport"]} report
 * @param {"money" | "percent"} [unit] Of the layer's amounts.
 */
export const solveAnswer = ({ vary, value, value_error, layer }, unit = "money") => [
  headlines([
    [TERMS[vary], figure(value, value_error, vary === "reinstatement_rate" ? "percent" : unit)],
    ["Technical premium", [technical(layer), onLine(layer.rate_on_line)]],
  ]),
];

const FAMILIES = {
  wang: "Wang",
  proportional_hazard: "Proportional hazard",
  dual_power: "Dual power",
  expected_value: "Expected value",
  standard_deviation: "Standard deviation",
  cost_of_capital: "Cost of capital",
};

/** @param {Pricing} pricing */
export function market(pricing) {
  const use = (/** @type {Schemas["Principle"]} */ principle) =>
    pricing.usePrinciple(structuredClone(principle), "The market's loading is now the basis.");
  return new Question(
    {
      title: "Calibrate",
      route: "calibrate",
      explanation: "The loading that the quotes imply, and so a market price for each layer that has no quote.",
      chart: "The chart of the quotes against the market prices",
      isWide: true,
      settings: { family: "wang" },
      fields: (form) => [form.select("/family", "Kind of loading", FAMILIES, { wide: true })],
      request({ family }) {
        const { layers } = pricing.form.root;
        if (!layers.some(isQuoted)) return "Fill in Quoted for at least one layer.";
        return { ...pricing.basis, principle: undefined, layers, family };
      },
      answer: (/** @type {Schemas["CalibrateReport"]} */ report) => [
        ...marketAnswer(report),
        button("Use as the basis", () => use(report.principle)),
      ],
    },
    pricing,
  );
}

/** @param {Schemas["CalibrateReport"]} report */
export function marketAnswer({ family, parameter, value, value_error, layers }) {
  const names = layerNames(layers.map(({ name, terms }) => ({ name, terms })));
  const rows = layers.map((it, i) => [
    names[i],
    [technical(it), onLine(it.rate_on_line)],
    figure(it.quoted_premium),
    figure(it.difference, it.premium_error, "gain"),
    standing(it.quoted_premium == null ? null : it.quoted_premium / it.premium),
  ]);
  const kind = ["loading", "rate"].includes(parameter) && family !== "variance" ? "percent" : "number";
  return [
    headlines([[`${spoken(family)}: ${parameter.replaceAll("_", " ")}`, figure(value, value_error, kind)]]),
    table(["Layer", "Market price", "Quoted", "Difference", "Of market price"], rows),
  ];
}

/** @param {Pricing} pricing */
export function reinstatements(pricing) {
  const suits = (/** @type {Schemas["Layer"]} */ { reinstatements }) => Number(reinstatements?.count) > 0;
  return new Question(
    {
      title: "Reinstatements",
      route: "reinstatements",
      explanation:
        "The rate at which each reinstatement pays for the cover that it restores, with the layer taken alone.",
      chart: "The chart of reinstatement rates",
      settings: { chosen: "0" },
      fields: (form) => [layerChoice(form, pricing.form.root.layers, suits)],
      request({ chosen }) {
        const { layers } = pricing.form.root;
        if (!layers.some(suits)) return "Give a layer a number of reinstatements.";
        return { ...pricing.basis, expenses: undefined, layer: layers[Number(chosen)] };
      },
      answer: (/** @type {Schemas["ReinstatementsReport"]} */ report) =>
        reinstatementsAnswer(report, pricing.basis.expenses),
    },
    pricing,
  );
}

/**
 * @param {Schemas["ReinstatementsReport"]} report
 * @param {number} [expenses] They raise every premium alike, and leave the rates as they are.
 */
export function reinstatementsAnswer(report, expenses = 0) {
  const { local_premiums: local, local_premiums_error: errors, local_premiums_feasible: feasible } = report;
  const loaded = (/** @type {number | null | undefined} */ premium, /** @type {typeof premium} */ error) =>
    figure(premium == null ? null : premium / (1 - expenses), (error ?? 0) / (1 - expenses));
  const rows = report.rates.map((rate, i) => [
    [`${i + 1} `, report.rates_feasible[i] === false && badge("above 100%", "warning")],
    figure(rate, report.rates_error[i], "percent"),
    ...(local ? [[feasible?.[i] === false && badge("above the limit", "warning"), loaded(local[i], errors?.[i])]] : []),
  ]);
  const headings = ["Reinstatement", "Fair rate", ...(local ? ["Premium that suits the stated rate"] : [])];
  return [
    headlines([["Technical premium at the fair rates", loaded(report.initial_premium, report.initial_premium_error)]]),
    rows.length > 0 && table(headings, rows),
  ];
}

/** @param {Pricing} pricing */
export function settle(pricing) {
  /** @type {{ claims: string, inception?: string }} */
  const settings = { claims: "Date, Amount\n2027-03-14, 7.5m\n2027-10-02, 12m" };
  const claims = () => pasted.claims(settings.claims, settings.inception);
  return new Question(
    {
      title: "Settle",
      route: "settle",
      explanation:
        "What a year's claims recover and cost. A layer's premium is its quote, or else its technical premium.",
      chart: "The tower with its recoveries",
      isWide: true,
      settings,
      fields: (form) => [
        h("div", { class: "pasted" }, form.text("/claims", "Claims", { rows: 4 }), note(CLAIM_COLUMNS)),
        form.text("/inception", "Inception", { blank: "1 January", wide: true }),
      ],
      async request(_, signal) {
        const fault = pasted.faultOf(claims);
        if (fault) return fault;
        const { portfolio, subject_premium } = pricing.basis;
        const seasonality = portfolio.type === "collective" ? portfolio.seasonality : undefined;
        return { layers: await withPremiums(pricing, signal), claims: claims(), seasonality, subject_premium };
      },
      answer: (/** @type {Schemas["SettleReport"]} */ report) => settleAnswer(report, claims()),
    },
    pricing,
  );
}

const CLAIM_COLUMNS = "Type or paste. Further columns may be Event, Sum insured, and labels such as Peril.";

/**
 * @param {Pricing} pricing
 * @param {AbortSignal} signal
 */
async function withPremiums({ basis, form }, signal) {
  const { layers } = form.root;
  if (layers.every(isQuoted)) return layers;
  /** @type {Schemas["PriceReport"]} */
  const report = await json("price", { body: { ...basis, layers }, signal });
  const priced = (/** @type {Schemas["PricedLayer"] | undefined} */ it) => it?.quote?.premium ?? it?.premium;
  return layers.map((layer, i) => (isQuoted(layer) ? layer : { ...layer, quoted_premium: priced(report.layers[i]) }));
}

/**
 * @param {Schemas["SettleReport"]} report
 * @param {Schemas["Claim"][]} [claims]
 */
export function settleAnswer({ layers }, claims = []) {
  const names = layerNames(layers.map(({ name, terms }) => ({ name, terms })));
  const rows = layers.map((it, i) => [
    names[i],
    figure(it.recovery),
    figure(it.reinstatement_premium),
    figure(it.total_premium),
    it.remaining_cover == null ? "Unlimited" : figure(it.remaining_cover),
  ]);
  const byClaim = claims.map(({ amount }, j) => [
    `Claim ${j + 1}`,
    figure(amount),
    ...layers.map((layer) => figure(layer.claims[j]?.recovery)),
  ]);
  const summary = h("summary", {}, "What each claim recovers");
  return [
    table(["Layer", "Recovery", "Reinstatement premium", "Total premium", "Cover left"], rows),
    byClaim.length > 0 && h("details", {}, summary, table(["Claim", "Amount", ...names], byClaim)),
  ];
}
