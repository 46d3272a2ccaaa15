// Two versions of a quote side by side.

import { Latest, json } from "./api.js";
import { badge, card, fill, h, table } from "./dom.js";
import { Form, named, problem } from "./form.js";
import { spoken, typed } from "./numbers.js";
import { figure, layerName, warnings } from "./reports.js";

/** @import { Schemas } from "../client/cession.js" */

const FRACTIONS =
  /\/(share|commission|expenses|probability|level|factor|minimum|maximum)$|^\/reinstatements\/rate|^\/principle\/(rate|loading)/;

/**
 * @param {Schemas["Quote"]} quote
 * @param {Schemas["QuoteVersionSummary"][]} versions
 */
export function comparison(quote, versions) {
  const [result, latest] = [h("div", { class: "stack" }), new Latest()];
  const compare = () => {
    result.classList.add("stale");
    const show = (/** @type {(Node | false | null)[]} */ content) => {
      result.classList.remove("stale");
      fill(result, content);
    };
    void latest.run(
      (signal) => json(`quotes/${quote.id}/compare?${new URLSearchParams(form.root)}`, { signal }),
      (/** @type {Schemas["QuoteComparison"]} */ compared) => show(differences(compared)),
      ({ faults }) => show([problem(faults)]),
    );
  };
  const to = Math.max(quote.version, 2);
  const form = new Form({ from: String(to - 1), to: String(to) }, compare);
  const choices = Object.fromEntries(versions.map(({ version }) => [version, `Version ${version}`]));
  compare();
  return card("Compare", [form.select("/from", "From", choices), form.select("/to", "To", choices)], result);
}

/** @param {Schemas["QuoteComparison"]} compared */
function differences({ from, to, changes, layers, same_program_version }) {
  const rows = layers.map((layer, i) => {
    const { premium_change: change, premium_change_error: error, premium_change_ratio: ratio } = layer;
    const isReal = change != null && Math.abs(change) > (error ?? 0);
    const terms =
      !layer.from || !layer.to
        ? [badge(layer.to ? "added" : "removed", "offered"), h("small", {}, (layer.to ?? layer.from)?.terms)]
        : layer.changes.map(changed);
    return [
      layerName(layer.to ?? layer.from ?? {}, i),
      terms.length > 0 ? terms : h("small", {}, "Unchanged"),
      figure(layer.from?.premium, layer.from?.premium_error),
      figure(layer.to?.premium, layer.to?.premium_error),
      change === 0 ? "–" : figure(change, error),
      isReal && ratio != null ? badge(`${ratio > 0 ? "+" : ""}${(ratio * 100).toFixed(1)}%`, "offered") : null,
    ];
  });
  const message = "Different releases priced these versions, so a part of a change may come from the program.";
  return [
    table(["Layer", "<Terms", `Premium in version ${from}`, `Premium in version ${to}`, "Change", ""], rows),
    changes.length > 0 && h("div", {}, h("h3", {}, "Changes to the portfolio and the basis"), changes.map(changed)),
    warnings(same_program_version ? [] : [{ message }]),
  ];
}

/** @param {Schemas["TermChange"]} change */
function changed({ pointer, from, to }) {
  return h(
    "p",
    {},
    `${named(pointer)} `,
    h("del", {}, described(from, pointer)),
    " → ",
    h("ins", {}, described(to, pointer)),
  );
}

/**
 * @param {unknown} value
 * @param {string} pointer
 * @returns {string}
 */
function described(value, pointer) {
  if (value == null) return "not set";
  if (typeof value === "number") return FRACTIONS.test(pointer) ? `${typed(value, "percent")}%` : typed(value, "money");
  if (Array.isArray(value)) return value.map((item) => described(item, pointer)).join(", ");
  if (typeof value !== "object") return String(value);
  const { type, ...members } = /** @type {Record<string, unknown>} */ (value);
  const given = Object.entries(members).filter(([, member]) => member != null);
  const words = given
    .map(([name, member]) => `${name.replaceAll("_", " ")} ${described(member, `${pointer}/${name}`)}`)
    .join(", ");
  return typeof type === "string" ? `${spoken(type)}${words && ` (${words})`}` : words;
}
