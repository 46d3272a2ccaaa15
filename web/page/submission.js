// A cedent's submission (losses, history and profile), rated by experience and by exposure side by side.

import { json } from "./api.js";
import { badge, button, fill, h, toast } from "./dom.js";
import { counted, typed } from "./numbers.js";
import * as pasted from "./pasted.js";
import { Question } from "./question.js";
import { figure, note, percent, table } from "./reports.js";
import { layerNames } from "./words.js";

/** @import { Form } from "./form.js" */
/** @import { Pricing } from "./pricing.js" */
/** @import { Schemas } from "../client/cession.js" */

/**
 * What the submission and the fit share, so that both see the same losses in the same money.
 * @typedef {object} Rating
 * @property {string} [history] As it was typed or pasted.
 * @property {number} [inflation]
 * @property {number} [to_year]
 * @property {number} [doubt] How far the exposure rating may be out.
 * @property {number} [threshold]
 * @property {Schemas["CountFamily"]} [frequency]
 * @property {"loss"} [shown]
 */

const HISTORY = "Year, Premium, Development, Threshold\n2025, 21.3m, 1.15, 400k\n2026, 21.8m, 1.45, 400k";
const USUAL_DOUBT = 0.3;

/** @param {Form<Rating>} form */
export const trendFields = (form) => [
  form.number("/inflation", "Inflation a year", "percent", { blank: "0" }),
  form.number("/to_year", "In the money of", "number", { blank: "Auto" }),
];

/** @param {Pricing} pricing */
export function submission(pricing) {
  /** @type {Rating} */
  const settings = {};
  const [lossesSlot, profileSlot] = [h("div", { class: "slot" }), h("div", { class: "slot" })];
  const use = (/** @type {Schemas["Portfolio"]} */ model) => {
    pricing.portfolio.use(structuredClone(model));
    toast("The tower is now priced on the blend as it stands");
  };
  return new Question(
    {
      title: "Submission",
      route: "experience",
      explanation: "Each layer's expected loss, from the cedent's own losses and from its risk profile.",
      chart: "The chart of each year's losses to the layers",
      isWide: true,
      settings,
      fields: (form) => [
        h("div", { class: "submitted" }, lossesSlot, historySlot(form), profileSlot),
        ...trendFields(form),
        form.number("/doubt", "Doubt in exposure", "percent", { blank: typed(USUAL_DOUBT, "percent") }),
      ],
      request({ history, inflation, to_year, doubt = USUAL_DOUBT }) {
        const { year_losses: losses, risk_profile: profile } = pricing.files;
        fill(lossesSlot, fileChoice(pricing, "Large losses", losses));
        fill(profileSlot, fileChoice(pricing, "Risk profile", profile));
        const { layers, subject_premium } = pricing.form.root;
        if (!losses) return "Choose the cedent's list of large losses.";
        if (!history) return "Paste the premium history, or choose its file.";
        if (!subject_premium) return "Fill in next year's Subject premium, under Basis.";
        const prior = profile && { portfolio: stored(profile), cv: doubt };
        return {
          portfolio: stored(losses),
          layers,
          history: pasted.history(history),
          inflation,
          to_year,
          subject_premium,
          prior,
        };
      },
      answer(/** @type {Schemas["ExperienceReport"]} */ report) {
        const { portfolio: blend } = report;
        const [summary, ...exhibits] = experienceAnswer(report);
        const advice = !pricing.files.risk_profile && note("Add a risk profile to rate by exposure too.");
        return [summary, advice, blend && button("Price the tower on the blend", () => use(blend)), ...exhibits];
      },
    },
    pricing,
  );
}

/** @param {Schemas["StoredPortfolio"]} file */
export const stored = ({ id }) => ({ type: /** @type {const} */ ("stored"), id });

/**
 * @param {string} label
 * @param {(file: File) => unknown} take
 * @param {...import("./dom.js").Child} words
 */
function chooser(label, take, ...words) {
  const onchange = () => {
    if (input.files?.[0]) take(input.files[0]);
    input.value = "";
  };
  const input = h("input", { type: "file", class: "unseen", "aria-label": label, "data-id": label, onchange });
  const ondrop = (/** @type {Event} */ event) => {
    const file = event instanceof DragEvent && event.dataTransfer?.files[0];
    if (file) take(file);
  };
  return h("label", { class: "drop", ondrop }, input, ...words);
}

/**
 * The Portfolio card reads the file, and asks there about whatever is in doubt.
 * @param {Pricing} pricing
 * @param {string} label
 * @param {Schemas["StoredPortfolio"] | undefined} file
 */
function fileChoice(pricing, label, file) {
  const facts = file && [file.rows != null && counted(file.rows, "row"), file.years && counted(file.years, "year")];
  const words = h("small", {}, facts ? facts.filter(Boolean).join(" · ") || "Read" : "CSV or Excel");
  const name = h("strong", {}, file ? (file.name ?? "Stored file") : "Drop a file, or choose one");
  const take = (/** @type {File} */ chosen) => {
    fill(name, chosen.name);
    fill(words, "Not read yet. See the Portfolio card");
    pricing.portfolio.choose(chosen);
  };
  const control = chooser(label, take, name, words);
  return [h("span", { class: "label" }, label), control];
}

/** @param {Form<Rating>} form */
function historySlot(form) {
  const take = (/** @type {string} */ text) => {
    const fault = text && pasted.faultOf(() => pasted.history(text));
    return fault || void form.set("/history", text || undefined);
  };
  const field = form.text("/history", "Premium history", { rows: 5, blank: HISTORY, take });
  const read = async (/** @type {File} */ file) => {
    const box = field.querySelector("textarea");
    const text = await file.slice(0, 1e5).text();
    if (text.includes("\0")) return toast("Open this file in a spreadsheet, and paste its cells into the box");
    if (box) box.value = text.trim();
    box?.dispatchEvent(new Event("input"));
  };
  return h(
    "div",
    { class: "slot history" },
    field,
    chooser("History file", read, h("strong", {}, "Or choose a CSV file")),
  );
}

/** @param {Schemas["ExperienceReport"]} report */
export function experienceAnswer({ layers, to_year }) {
  const names = layerNames(layers.map(({ name, terms }) => ({ name, terms })));
  const hasPrior = layers.some((layer) => layer.prior_loss != null);
  const blend = (/** @type {Schemas["RatedLayer"]} */ it) => [
    figure(it.prior_loss, it.prior_loss_error),
    it.credibility == null ? "–" : percent(it.credibility),
    h("strong", {}, figure(it.blended_loss, it.blended_loss_error)),
  ];
  const rows = layers.map((it, i) => [
    names[i],
    figure(it.burning_cost, it.burning_cost_error, "percent"),
    [figure(it.expected_loss, it.expected_loss_error), h("small", {}, `Cape Cod, ${percent(it.cape_cod)}`)],
    ...(hasPrior ? blend(it) : []),
  ]);
  const headings = [
    "Layer",
    "Burning cost",
    "By experience",
    ...(hasPrior ? ["By exposure", "Weight of experience", "Blend"] : []),
  ];
  const exhibits = layers.map((layer, i) =>
    h("details", {}, h("summary", {}, `${names[i]}, year by year in ${to_year} money`), exhibit(layer.years)),
  );
  return [table(headings, rows), ...exhibits];
}

/** @param {Schemas["RatedYear"][]} years */
function exhibit(years) {
  const rows = years.map((it) => [
    [`${it.year} `, !it.complete && badge("incomplete", "warning")],
    figure(it.premium),
    String(it.claims),
    figure(it.loss),
    it.development.toFixed(2),
    figure(it.ultimate),
    figure(it.loss_cost, 0, "percent"),
  ]);
  return table(["Year", "Premium", "Claims", "Loss to the layer", "Development", "Ultimate", "Loss cost"], rows);
}

/**
 * The layers' expected losses by experience, in the year to be priced.
 * @param {Schemas["ExperienceRequest"]} body
 * @param {AbortSignal} signal
 */
export async function burningCosts(body, signal) {
  /** @type {Schemas["ExperienceReport"]} */
  const { layers } = await json("experience", { body, signal });
  return layers.map((it) => ({ premium: it.expected_loss, premium_error: it.expected_loss_error }));
}
