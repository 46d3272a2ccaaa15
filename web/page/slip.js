// The terms of a layer that fold away under its row.

import { button, h } from "./dom.js";
import { parse, typed } from "./numbers.js";
import { numbers } from "./terms.js";

/** @import { Child } from "./dom.js" */
/** @import { Form } from "./form.js" */
/** @import { Schemas } from "../client/cession.js" */

const TYPES = {
  excess_of_loss: "Excess of loss",
  stop_loss: "Stop loss",
  quota_share: "Quota share",
  surplus: "Surplus",
};
const TIME_BASES = { "": "Amount only", calendar: "Amount and time", exposure: "Amount and exposure" };
const NONE = { blank: "None" };
const NO_LIMIT = { blank: "None", canBeUnlimited: true };

/** What a layer's row shows by itself. */
const ON_THE_ROW = ["name", "type", "limit", "attachment", "share", "line", "lines", "reinstatements"];
const QUOTES = ["quoted_premium", "quoted_rate_on_line"];

/** @param {Schemas["Layer"]} layer */
export function hasFoldedTerms(layer) {
  const folded = Object.entries(layer).filter(([name]) => ![...ON_THE_ROW, ...QUOTES].includes(name));
  const { time_basis, counting } = layer.reinstatements ?? {};
  const hasLimit = isProportional(layer) && layer.limit != null;
  return hasLimit || [...folded.map(([, value]) => value), time_basis, counting].some((value) => value != null);
}

/** @param {Schemas["Layer"]} layer */
export const isProportional = ({ type }) => type === "quota_share" || type === "surplus";

/** @param {Schemas["Layer"]} layer */
export const isQuoted = (layer) => (layer.quoted_premium ?? layer.quoted_rate_on_line ?? layer.quoted_rate) != null;

/**
 * How the layer's amounts are typed.
 * @param {Schemas["Layer"]} layer
 * @returns {"percent" | "money"}
 */
export const unitOf = (layer) => (layer.unit === "subject_premium" ? "percent" : "money");

export class Slip {
  /**
   * @param {Form} form
   * @param {string} at
   * @param {(layer?: Schemas["Layer"]) => void} redraw With the layer that takes this one's place, if one does.
   */
  constructor(form, at, redraw) {
    this.form = form;
    this.at = at;
    this.redraw = redraw;
    this.layer = /** @type {Schemas["Layer"]} */ (form.get(at));
    this.type = this.layer.type ?? "excess_of_loss";
    this.unit = unitOf(this.layer);
  }

  sections() {
    const section = (/** @type {string} */ title, /** @type {Child[]} */ fields) =>
      h("fieldset", {}, h("legend", {}, title), h("div", { class: "fields" }, fields));
    return [
      section("Cover", this.#cover()),
      section("Which losses", this.#scope()),
      section("In the aggregate", this.#aggregate()),
      section("Premium", this.#premium()),
    ];
  }

  #cover() {
    const { form, at, layer, type, unit } = this;
    const { name, share, inuring, scope, exclusions, period } = layer;
    const kept = { name, inuring, scope, exclusions, period };
    const retype = (/** @type {string} */ chosen) => {
      const type = /** @type {Schemas["LayerType"]} */ (chosen);
      const band = { limit: layer.limit, attachment: layer.attachment ?? 0, unit: layer.unit, share };
      const proportional = type === "surplus" ? { line: 1e6, lines: 4 } : { share: share ?? 0.25 };
      this.redraw({ ...kept, type, ...(isProportional({ type }) ? proportional : band) });
    };
    const restate = (/** @type {string} */ chosen) => {
      const band = chosen ? { limit: 0.2, attachment: 0.8, unit: "subject_premium" } : { limit: 5e6, attachment: 5e6 };
      this.redraw(/** @type {Schemas["Layer"]} */ ({ ...kept, type: layer.type, share, ...band }));
    };
    const units = { "": "Money", subject_premium: "% of premium" };
    return [
      form.select(`${at}/type`, "Type", TYPES, { take: retype }),
      !isProportional(layer) && form.select(`${at}/unit`, "Amounts in", units, { take: restate }),
      type !== "stop_loss" && form.select(`${at}/per`, "Applies to", { "": "Each loss", event: "Each event" }),
      type === "quota_share" && form.number(`${at}/limit`, "Limit on each loss", unit, NO_LIMIT),
      type !== "stop_loss" && form.number(`${at}/franchise`, "Franchise", unit, NONE),
      type !== "stop_loss" && form.number(`${at}/event_limit`, "Event limit", unit, NO_LIMIT),
      form.number(`${at}/inuring`, "Inuring order", "number", { blank: "1" }),
    ];
  }

  #scope() {
    const { form, at, layer, unit } = this;
    const sublimits = layer.sublimits ?? [];
    const change = (/** @type {typeof sublimits} */ all) =>
      this.redraw({ ...layer, sublimits: all.length > 0 ? all : undefined });
    const sublimit = (/** @type {unknown} */ _, /** @type {number} */ i) =>
      h(
        "div",
        { class: "contents" },
        labels(form, `${at}/sublimits/${i}/scope`, `Sublimit ${i + 1} for`),
        form.number(`${at}/sublimits/${i}/limit`, "Each loss", unit, NO_LIMIT),
        form.number(`${at}/sublimits/${i}/aggregate_limit`, "In the year", unit, NO_LIMIT),
        button("Remove", () => change(sublimits.toSpliced(i, 1)), { class: "link", "data-id": `${at}/sublimit` }),
      );
    const add = () => change([...sublimits, { scope: {}, limit: (layer.limit ?? 2e6) / 2 }]);
    return [
      labels(form, `${at}/scope`, "Only", "All losses"),
      labels(form, `${at}/exclusions`, "Excluding", "None"),
      form.number(`${at}/period/from`, "From, in the year", "percent", { blank: "0", take: this.#period("from") }),
      form.number(`${at}/period/to`, "Until", "percent", { blank: "100", take: this.#period("to") }),
      ...sublimits.map(sublimit),
      button("Add a sublimit", add, { class: "link add", "data-id": `${at}/sublimit` }),
    ];
  }

  /**
   * A period needs both its ends, though only one is typed.
   * @param {"from" | "to"} end
   */
  #period(end) {
    return (/** @type {string} */ text) => {
      const year = { from: 0, to: 1 };
      const value = text === "" ? year[end] : parse(text, "percent");
      if (Number.isNaN(value)) return "Write the part of the year gone by, such as 50.";
      const period = { ...year, ...this.layer.period, [end]: value };
      return void this.form.set(`${this.at}/period`, period.from === 0 && period.to === 1 ? undefined : period);
    };
  }

  #aggregate() {
    const { form, at, type, unit } = this;
    const implied = { blank: type === "excess_of_loss" ? "Implied" : "None", canBeUnlimited: true };
    return [
      type !== "stop_loss" && form.number(`${at}/aggregate_deductible`, "Aggregate deductible", unit, NONE),
      type !== "stop_loss" && form.number(`${at}/aggregate_limit`, "Aggregate limit", unit, implied),
      form.number(`${at}/corridor/limit`, "Corridor", unit, NONE),
      form.number(`${at}/corridor/attachment`, "Corridor from", unit, NONE),
      form.number(`${at}/corridor/share`, "Corridor kept", "percent", { blank: "100" }),
      form.number(`${at}/term/years`, "Term in years", "number", { blank: "1" }),
      form.number(`${at}/term/limit`, "Term limit", unit, NO_LIMIT),
    ];
  }

  #premium() {
    const { form, at, layer, type } = this;
    const counting = { "": "Amount", claims: "Claim" };
    const takeRate = (/** @type {string} */ text) => {
      const rate = text === "" ? undefined : parse(text, "percent");
      if (Number.isNaN(rate)) return "Write a percentage of the subject premium, such as 2.5.";
      for (const other of rate === undefined ? [] : QUOTES) form.set(`${at}/${other}`, undefined);
      form.set(`${at}/quoted_rate`, rate);
      return void form.reshow(`${at}/quoted_premium`);
    };
    return [
      form.number(`${at}/quoted_rate`, "Rate on subject premium", "percent", { ...NONE, take: takeRate }),
      form.number(`${at}/minimum_premium`, "Minimum premium", "money", NONE),
      isProportional(layer) && form.number(`${at}/commission`, "Commission", "percent", { blank: "0" }),
      form.number(`${at}/brokerage/initial`, "Brokerage", "percent", { blank: "0" }),
      ...(type === "excess_of_loss"
        ? [
            form.number(`${at}/brokerage/reinstatement`, "Brokerage on reinst.", "percent", { blank: "0" }),
            form.select(`${at}/reinstatements/time_basis`, "Reinstated pro rata to", TIME_BASES),
            form.select(`${at}/reinstatements/counting`, "Reinst. counted by", counting),
          ]
        : []),
      form.variant(`${at}/premium_terms`, "Premium terms", premiumTerms(form)),
    ];
  }
}

/** @param {Form} form */
const premiumTerms = (form) => ({
  "": { label: "Flat" },
  swing: numbers(
    form,
    "Swing",
    ["factor", "Of recoveries", "percent", 1.1],
    ["minimum", "Minimum", "percent", 0.5],
    ["maximum", "Maximum", "percent", 3],
  ),
  profit_commission: numbers(
    form,
    "Profit commission",
    ["share", "Of profit", "percent", 0.2],
    ["expenses", "After expenses of", "percent"],
  ),
  sliding_scale: {
    label: "Sliding scale",
    start: { points: scaleOf("35 at 50, 25 at 70") },
    fields: (/** @type {string} */ at) => [scale(form, `${at}/points`)],
  },
  no_claims_bonus: numbers(form, "No claims bonus", ["share", "Bonus", "percent", 0.1]),
});

/**
 * Points as the API has them, the loss ratio first, from "35 at 50, 25 at 70".
 * @param {string} text
 */
const scaleOf = (text) =>
  text.split(/[,;]/).map((point) =>
    point
      .split(/at|@/i)
      .map((it) => parse(it, "percent"))
      .reverse(),
  );

/**
 * @param {Form} form
 * @param {string} pointer
 */
function scale(form, pointer) {
  const written = (/** @type {number[]} */ point) =>
    point
      .map((it) => typed(it, "percent"))
      .reverse()
      .join(" at ");
  const show = () => /** @type {number[][]} */ (form.get(pointer) ?? []).map(written).join(", ");
  const take = (/** @type {string} */ text) => {
    const points = scaleOf(text);
    if (points.every((point) => point.length === 2 && !point.some(Number.isNaN))) return void form.set(pointer, points);
    return "Write each commission at its loss ratio, as 35 at 50, 25 at 70.";
  };
  return form.text(pointer, "Commission at loss ratio", { show, take, wide: true, suffix: "%" });
}

/**
 * Labels and their values, as "peril: wind, flood; region: north".
 * @param {Form} form
 * @param {string} pointer
 * @param {string} label
 * @param {string} [blank]
 */
function labels(form, pointer, label, blank) {
  const show = () =>
    Object.entries(form.get(pointer) ?? {})
      .map(([name, values]) => `${name}: ${values.join(", ")}`)
      .join("; ");
  const take = (/** @type {string} */ text) => {
    const parts = text.split(";").filter((part) => part.trim());
    const pairs = parts.map((part) => /^\s*([^:]*?)\s*:\s*(\S.*?)\s*$/.exec(part) ?? []);
    const scope = Object.fromEntries(pairs.map(([, name, values]) => [name, values?.split(/\s*,\s*/)]));
    if (pairs.some(([, name]) => !name) || Object.keys(scope).length < pairs.length)
      return "Write each label once, with its values, as peril: wind, flood; region: north.";
    return void form.set(pointer, pairs.length > 0 ? scope : undefined);
  };
  return form.text(pointer, label, { blank, show, take, wide: true });
}
