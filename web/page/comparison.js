// Two versions of a quote side by side.

import { Latest, json } from "./api.js";
import { badge, card, fill, h } from "./dom.js";
import { Form, problem } from "./form.js";
import { spoken, typed } from "./numbers.js";
import { figure, note, percent, standing, table, technical, warnings } from "./reports.js";
import { layerNames, place } from "./words.js";

/** @import { Maybe } from "./numbers.js" */
/** @import { Schemas } from "../client/cession.js" */

const AMOUNTS = /(limit|attachment|deductible|franchise|\/line)$/;
const FRACTIONS =
  /\/(share|commission|expenses|probability|level|factor|minimum|maximum|quoted_rate)$|^\/(reinstatements\/rate|brokerage|period|premium_terms\/points)|^\/principle\/(rate|loading)/;

/**
 * @param {string} id
 * @param {number} open The version that is first compared with the one before it.
 * @param {Schemas["QuoteVersionSummary"][]} versions
 */
export function comparison(id, open, versions) {
  const [result, latest] = [h("div", { class: "stack" }), new Latest()];
  const compare = () => {
    result.classList.add("stale");
    const show = (/** @type {(Node | false | null)[]} */ content) => {
      result.classList.remove("stale");
      fill(result, content);
    };
    void latest.run(
      (signal) => json(`quotes/${id}/compare?${new URLSearchParams(form.root)}`, { signal }),
      (/** @type {Schemas["QuoteComparison"]} */ compared) => show(differences(compared)),
      ({ faults }) => show([problem(faults)]),
    );
  };
  const to = Math.max(open, 2);
  const form = new Form({ from: String(to - 1), to: String(to) }, compare);
  const choices = Object.fromEntries(versions.map(({ version }) => [version, `Version ${version}`]));
  compare();
  return card("Compare", [form.select("/from", "From", choices), form.select("/to", "To", choices)], result);
}

/** @param {Schemas["QuoteComparison"]} compared */
function differences({ changes, layers, total, same_program_version }) {
  const names = layerNames(layers.map(({ from, to }) => ({ name: (to ?? from)?.name, terms: (to ?? from)?.terms })));
  const rows = layers.map((layer, i) => {
    // The quote has a column of its own.
    const terms = layer.changes
      .filter(({ pointer }) => !/^\/quoted_(premium|rate_on_line)$/.test(pointer))
      .map((change) => changed(change, layer));
    if (!layer.from || !layer.to)
      terms.push(
        h("p", {}, badge(layer.to ? "added" : "removed", "offered"), h("small", {}, (layer.to ?? layer.from)?.terms)),
      );
    return [names[i], terms.length > 0 ? terms : h("small", {}, "Unchanged"), ...movement(layer)];
  });
  if (layers.length > 1) rows.push(["Total", null, ...movement(total)]);
  // What a fit carries is no term: its numbers would bury those that are.
  const others = changes.filter(({ pointer }) => !/\/fitted(\/|$)/.test(pointer));
  const message = "Different releases priced these versions, so a part of a change may come from the program.";
  return [
    table(["Layer", "<Terms", "Technical", "Quoted", "Of technical"], rows),
    changes.length > 0 &&
      h(
        "div",
        {},
        h("h3", {}, "Changes to the portfolio and the basis"),
        others.map((change) => changed(change)),
      ),
    others.length < changes.length && note("The portfolio is another fit, with another range."),
    warnings(same_program_version ? [] : [{ message }]),
  ];
}

/** @param {Schemas["LayerComparison"] | Schemas["TotalComparison"]} compared */
function movement({ from, to, ...moved }) {
  // On a table both versions rest on the same years, so a change far inside their errors is still worth showing.
  const isReal =
    Math.abs(moved.premium_change ?? 0) > (moved.premium_change_error ?? 0) ||
    Math.abs(moved.premium_change_ratio ?? 0) > 0.001;
  const change = (/** @type {Maybe} */ amount, /** @type {Maybe} */ error, /** @type {Maybe} */ ratio) => {
    const sign = (amount ?? 0) > 0 ? "+" : "";
    const part = ratio != null && badge(sign + percent(ratio), "offered");
    return h("div", { class: "inline change" }, sign, figure(amount, error, "gain"), " ", part);
  };
  return [
    [
      step(from && technical(from), to && technical(to)),
      isReal && change(moved.premium_change, moved.premium_change_error, moved.premium_change_ratio),
    ],
    [
      step(from && figure(from.quoted_premium), to && figure(to.quoted_premium)),
      Boolean(moved.quoted_change) && change(moved.quoted_change, 0, moved.quoted_change_ratio),
    ],
    step(standing(from?.quoted_ratio), standing(to?.quoted_ratio)),
  ];
}

/**
 * A figure as it was and as it is, or once if it reads the same.
 * @param {HTMLElement | null | undefined} before
 * @param {HTMLElement | null | undefined} after
 */
function step(before, after) {
  if (before?.textContent === after?.textContent) return after;
  const was = before?.firstChild?.textContent;
  return h("div", {}, was && was !== "–" && h("del", {}, was), " ", h("ins", {}, after ?? "–"));
}

/**
 * @param {Schemas["TermChange"]} change
 * @param {Schemas["LayerComparison"]} [layer]
 */
function changed({ pointer, from, to }, layer) {
  const [before, after] = [described(from, pointer, layer?.from_unit), described(to, pointer, layer?.to_unit)];
  return h("p", {}, `${place(pointer)} `, h("del", {}, before), " → ", h("ins", {}, after));
}

/**
 * @param {unknown} value
 * @param {string} pointer
 * @param {string | null} [unit] Of a layer's amounts.
 * @returns {string}
 */
function described(value, pointer, unit) {
  const isFraction = FRACTIONS.test(pointer) || (unit === "subject_premium" && AMOUNTS.test(pointer));
  if (value == null) return "not set";
  if (typeof value === "number") return isFraction ? `${typed(value, "percent")}%` : typed(value, "money");
  if (Array.isArray(value)) {
    const items = value.map((item) => described(item, pointer, unit));
    return value.some((item) => typeof item === "object")
      ? items.map((item) => `(${item})`).join(", ")
      : items.join(", ");
  }
  if (typeof value !== "object")
    return /^\/(type|unit|reinstatements)/.test(pointer) ? String(value).replaceAll("_", " ") : String(value);
  const { type, ...members } = /** @type {Record<string, unknown>} */ (value);
  const given = Object.entries(members).filter(([, member]) => member != null);
  const words = given
    .map(([name, member]) => `${name.replaceAll("_", " ")} ${described(member, `${pointer}/${name}`, unit)}`)
    .join(", ");
  return typeof type === "string" ? `${spoken(type)}${words && ` (${words})`}` : words;
}
