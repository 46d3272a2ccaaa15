// The layers, each with its terms and its price on one row.

import { button, fill, focus, h } from "./dom.js";
import { parseList } from "./form.js";
import { ADVICE, parse, typed } from "./numbers.js";
import { figure, layerName, verdict } from "./reports.js";
import { numbers } from "./terms.js";

/** @import { Form } from "./form.js" */
/** @import { Schemas } from "../client/cession.js" */

const HEADINGS = ["Layer", "Limit", "Attachment", "Reinst.", "At", "Share", "Premium", "Rate on line"];
const TYPES = { excess_of_loss: "Excess of loss", stop_loss: "Stop loss", quota_share: "Quota share" };
const TIME_BASES = { "": "Amount only", calendar: "Amount and time", exposure: "Amount and exposure" };

export class Tower {
  element = h("div", { class: "tower" });
  /** @type {WeakSet<Schemas["Layer"]>} */
  #open = new WeakSet();
  /** @type {Record<"premium" | "rate" | "remarks" | "slip", HTMLElement>[]} */
  #outputs = [];

  /** @param {Form<Schemas["PriceRequest"]>} form */
  constructor(form) {
    this.form = form;
  }

  draw() {
    this.#outputs = [];
    const headings = h(
      "div",
      { class: "layer headings", "aria-hidden": "true" },
      HEADINGS.map((heading) => h("span", {}, heading)),
    );
    fill(
      this.element,
      headings,
      this.form.root.layers.map((layer, i) => this.#row(layer, i)),
    );
  }

  /** @param {Schemas["PriceReport"]} [report] Without one, no price is shown. */
  show(report) {
    this.element.classList.remove("outdated");
    this.#outputs.forEach(({ premium, rate, remarks, slip }, i) => {
      const [priced, layer] = [report?.layers[i], this.form.root.layers[i]];
      fill(premium, figure(priced?.premium, priced?.premium_error));
      fill(rate, figure(priced?.rate_on_line, priced?.rate_on_line_error, "percent"));
      fill(slip, priced && `${priced.terms}.`);
      // Terms that are folded away still change the price, so the row says that they are there.
      fill(
        remarks,
        priced?.quote && verdict(priced.quote),
        layer && hasFoldedTerms(layer) && priced && h("small", {}, priced.terms),
      );
    });
  }

  outdate() {
    this.element.classList.add("outdated");
  }

  /** @param {Schemas["Layer"]} [layer] By default, one on top of the others. */
  add(layer) {
    const { layers } = this.form.root;
    const top = Math.max(0, ...layers.map(({ attachment, limit }) => (attachment ?? 0) + (limit ?? 0))) || 1e6;
    layers.push(
      layer ?? {
        name: `Cover ${layers.length + 1}`,
        limit: top,
        attachment: top,
        reinstatements: { count: 1, rate: 1 },
      },
    );
    this.#redraw(`/layers/${layers.length - 1}/name`);
  }

  /** @param {string} focused */
  #redraw(focused) {
    this.draw();
    focus(this.element, focused);
    this.form.changed();
  }

  /**
   * @param {Schemas["Layer"]} layer
   * @param {number} index
   */
  #row(layer, index) {
    const [form, at, type] = [this.form, `/layers/${index}`, layer.type ?? "excess_of_loss"];
    const outputs = {
      premium: h("div", { class: "price premium", "data-label": "Premium" }),
      rate: h("div", { class: "price", "data-label": "Rate on line" }),
      remarks: h("div", { class: "remarks" }),
      slip: h("p", { class: "note slip" }),
    };
    this.#outputs.push(outputs);
    const more = h("div", { class: "more" }, h("div", { class: "fields" }, this.#moreFields(layer, at)), outputs.slip);
    const unfold = (/** @type {boolean} */ isOpen) => {
      this.#open[isOpen ? "add" : "delete"](layer);
      more.hidden = !isOpen;
      toggle.setAttribute("aria-expanded", String(isOpen));
    };
    const icon = (/** @type {string} */ name, /** @type {string} */ label) => ({
      class: `icon ${name}`,
      "data-id": `${at}/${name}`,
      "aria-label": label,
      title: label,
    });
    const toggle = button("", () => unfold(!this.#open.has(layer)), icon("unfold", "More terms"));
    more.addEventListener("reveal", () => unfold(true));
    unfold(this.#open.has(layer));
    const remove = () => {
      form.root.layers.splice(index, 1);
      form.dropDrafts("/layers");
      this.#redraw(`/layers/${Math.max(index - 1, 0)}/name`);
    };
    const absent = (/** @type {string} */ words, /** @type {string} */ span) =>
      h("div", { class: `absent ${span}` }, words);
    return h(
      "div",
      { class: "layer", role: "group", "aria-label": layerName(layer, index) },
      form.text(`${at}/name`, "Name", { blank: layerName({}, index) }),
      type === "quota_share"
        ? absent("Quota share", "four")
        : [
            form.number(`${at}/limit`, "Limit", "money", { blank: "Unlimited" }),
            form.number(`${at}/attachment`, "Attachment", "money"),
          ],
      type === "excess_of_loss"
        ? this.#reinstatements(`${at}/reinstatements`)
        : type === "stop_loss" && absent("Stop loss", "two"),
      form.number(`${at}/share`, "Share", "percent", { blank: "100" }),
      [outputs.premium, outputs.rate],
      h(
        "div",
        { class: "tools" },
        toggle,
        button("", remove, { ...icon("remove", "Remove layer"), disabled: form.root.layers.length === 1 }),
      ),
      [outputs.remarks, more],
    );
  }

  /** @param {string} at */
  #reinstatements(at) {
    const form = this.form;
    const takeCount = (/** @type {string} */ text) => {
      const count = text === "" ? undefined : /^(unl[a-z]*|∞)$/i.test(text) ? "unlimited" : parse(text, "number");
      if (Number.isNaN(count)) return "Write a whole number, or unlimited.";
      return void form.set(`${at}/count`, count);
    };
    const showRates = () => {
      const rates = /** @type {number[]} */ ([form.get(`${at}/rates`) ?? form.get(`${at}/rate`) ?? []].flat());
      return rates.map((rate) => typed(rate, "percent")).join(", ");
    };
    const takeRates = (/** @type {string} */ text) => {
      const rates = text === "" ? [] : parseList(text, "percent");
      if (rates.some(Number.isNaN)) return `${ADVICE.percent} For a rate each, write 100, 50.`;
      form.set(`${at}/rate`, rates.length === 1 ? rates[0] : undefined);
      return void form.set(`${at}/rates`, rates.length > 1 ? rates : undefined);
    };
    return [
      form.number(`${at}/count`, "Reinstatements", "number", { blank: "Any", take: takeCount }),
      form.number(`${at}/rate`, "Reinstated at", "percent", { blank: "0", show: showRates, take: takeRates }),
    ];
  }

  /**
   * @param {Schemas["Layer"]} layer
   * @param {string} at
   */
  #moreFields(layer, at) {
    const [form, type, none] = [this.form, layer.type ?? "excess_of_loss", { blank: "None" }];
    const take = (/** @type {string} */ chosen) => {
      const { name, limit, attachment, share, inuring } = layer;
      const type = /** @type {Schemas["LayerType"]} */ (chosen);
      const terms = type === "quota_share" ? { share: share ?? 0.25 } : { limit, attachment: attachment ?? 0, share };
      const changed = JSON.parse(JSON.stringify({ name, type, ...terms, inuring }));
      form.set(at, changed);
      form.dropDrafts(`${at}/`);
      this.#open.add(changed);
      this.draw();
    };
    const premiumTerms = {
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
    };
    return [
      form.select(`${at}/type`, "Type", TYPES, { take }),
      form.number(`${at}/quoted_premium`, "Quoted premium", "money", none),
      ...(type === "excess_of_loss"
        ? [
            form.number(`${at}/aggregate_deductible`, "Aggregate deductible", "money", none),
            form.number(`${at}/aggregate_limit`, "Aggregate limit", "money", { blank: "Implied" }),
            form.select(
              `${at}/reinstatements/time_basis`,
              "Reinstated pro rata to",
              layer.reinstatements?.time_basis === "none" ? { ...TIME_BASES, none: "Amount only" } : TIME_BASES,
            ),
          ]
        : []),
      type === "quota_share" && form.number(`${at}/commission`, "Commission", "percent", { blank: "0" }),
      form.number(`${at}/inuring`, "Inuring order", "number", { blank: "1" }),
      form.variant(`${at}/premium_terms`, "Premium terms", premiumTerms),
    ];
  }
}

/** @param {Schemas["Layer"]} layer */
function hasFoldedTerms({ reinstatements, ...layer }) {
  const folded = [
    layer.aggregate_deductible,
    layer.aggregate_limit,
    layer.corridor,
    layer.commission,
    layer.premium_terms,
    layer.inuring,
  ];
  return [...folded, reinstatements?.time_basis, reinstatements?.counting].some(Boolean);
}
