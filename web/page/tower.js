// The layers, each with its terms, its technical premium and its quote on one row.

import { button, fill, focus, h } from "./dom.js";
import { parseList } from "./form.js";
import { ADVICE, isUnlimited, parse, typed } from "./numbers.js";
import { figure, onLine, standing, technical, totals } from "./reports.js";
import { Slip, hasFoldedTerms, isProportional, unitOf } from "./slip.js";
import { band, layerNames } from "./words.js";

/** @import { Form } from "./form.js" */
/** @import { Terms } from "./pricing.js" */
/** @import { Schemas } from "../client/cession.js" */

const HEADINGS = ["Layer", "Limit", "Attachment", "Reinst.", "At", "Share", "Technical", "Quoted", "Of technical"];

/**
 * @param {string} name
 * @param {string} label
 */
const output = (name, label) => h("div", { class: `price ${name}`, "data-label": label });

export class Tower {
  element = h("div", { class: "tower" });
  /** Says what was last removed or replaced, and offers to undo it. */
  notice = h("div", { class: "notice", role: "status" });
  /** @type {WeakSet<Schemas["Layer"]>} */
  #open = new WeakSet();
  /** @type {Record<"row" | "premium" | "ratio" | "remarks" | "slip", HTMLElement>[]} */
  #outputs = [];
  #total = h("div", { class: "layer total" });

  /** @param {Form<Terms>} form */
  constructor(form) {
    this.form = form;
  }

  draw() {
    this.#outputs = [];
    const headings = HEADINGS.map((heading) => h("span", {}, heading));
    fill(
      this.element,
      h("div", { class: "layer headings", "aria-hidden": "true" }, headings),
      this.form.root.layers.map((layer, i) => this.#row(layer, i)),
      this.#total,
    );
    this.form.root.layers.forEach((_, i) => this.#followCount(`/layers/${i}/reinstatements`));
    this.#name();
  }

  /** @param {Schemas["PriceReport"]} [report] Without one, no price is shown. */
  show(report) {
    this.element.classList.remove("outdated");
    this.#outputs.forEach(({ premium, ratio, remarks, slip }, i) => {
      const [priced, layer] = [report?.layers[i], this.form.root.layers[i]];
      const quote = priced?.quote;
      fill(premium, technical(priced), onLine(priced?.rate_on_line));
      // The quote is shown in the form in which it was not typed.
      const restated =
        layer?.quoted_premium == null ? h("small", {}, figure(quote?.premium)) : onLine(quote?.rate_on_line);
      fill(ratio, quote && [standing(quote.premium / priced.premium, quote.verdict), restated]);
      fill(slip, priced && `${priced.terms}.`);
      // Terms that are folded away still change the price, so the row says that they are there.
      fill(remarks, layer && hasFoldedTerms(layer) && priced && h("small", {}, priced.terms));
    });
    const sums = totals(report?.layers ?? []);
    this.#total.hidden = this.form.root.layers.length < 2;
    fill(
      this.#total,
      h("strong", {}, "Total"),
      h("div", { class: "price sum", "data-label": "Technical" }, report ? sums.technical : "–"),
      h("div", { class: "price sum quoted", "data-label": "Quoted" }, sums.quotedWords),
      h("div", { class: "price ratio", "data-label": "Of technical" }, standing(sums.ratio)),
    );
  }

  outdate() {
    this.element.classList.add("outdated");
    this.#name();
  }

  /** Adds a layer on top of the others. */
  add() {
    const { layers } = this.form.root;
    const inMoney = layers.filter((layer) => !isProportional(layer) && unitOf(layer) === "money");
    const top = Math.max(0, ...inMoney.map(({ attachment, limit }) => (attachment ?? 0) + (limit ?? 0))) || 1e6;
    layers.push({ limit: top, attachment: top, reinstatements: { count: 1, rate: 1 } });
    this.#redraw(`/layers/${layers.length - 1}/name`);
  }

  /**
   * @param {Schemas["Layer"][]} layers
   * @param {string} words What was done.
   */
  replace(layers, words) {
    const before = this.form.root.layers;
    this.form.root.layers = layers;
    this.#redraw();
    this.offerUndo(words, () => {
      this.form.root.layers = before;
      this.#redraw("/layers/0/name");
    });
  }

  /**
   * @param {string} words
   * @param {() => void} undo
   */
  offerUndo(words, undo) {
    const undone = () => {
      fill(this.notice);
      undo();
    };
    fill(this.notice, h("span", {}, words), button("Undo", undone, { class: "link" }));
    // A control of the tower that is still in use keeps the focus.
    if (!this.element.contains(document.activeElement)) focus(this.notice, "Undo");
  }

  /** @param {number} index */
  #remove(index) {
    const name = layerNames(this.form.root.layers)[index];
    const removed = this.form.root.layers.splice(index, 1);
    // A second press must not fall on the next layer.
    this.element.replaceChildren();
    this.#redraw();
    this.offerUndo(`${name} was removed.`, () => {
      this.form.root.layers.splice(index, 0, ...removed);
      this.#redraw(`/layers/${index}/name`);
    });
  }

  /** @param {string} [focused] */
  #redraw(focused) {
    this.form.dropDrafts("/layers");
    this.draw();
    if (focused) focus(this.element, focused);
    this.form.changed();
  }

  /** A layer without a name goes by its band, which moves as it is typed. */
  #name() {
    const { layers } = this.form.root;
    layerNames(layers).forEach((name, i) => {
      const row = this.#outputs[i]?.row;
      row?.setAttribute("aria-label", name);
      row?.querySelector("input")?.setAttribute("placeholder", band(layers[i] ?? {}));
      row?.querySelector(".quote input")?.setAttribute("placeholder", layers[i]?.quoted_rate ? "By rate" : "Sum or %");
    });
  }

  /**
   * @param {Schemas["Layer"]} layer
   * @param {number} index
   */
  #row(layer, index) {
    const [form, at] = [this.form, `/layers/${index}`];
    const [premium, ratio] = [output("premium", "Technical"), output("ratio", "Of technical")];
    const [remarks, slip] = [h("div", { class: "remarks" }), h("p", { class: "note slip" })];
    const more = h("div", { class: "more" }, new Slip(form, at, (next) => this.#restate(at, next)).sections(), slip);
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
    const isLast = form.root.layers.length === 1;
    const remove = button("", () => this.#remove(index), { ...icon("remove", "Remove layer"), disabled: isLast });
    const row = h(
      "div",
      { class: "layer", role: "group" },
      form.text(`${at}/name`, "Name", { blank: "" }),
      this.#band(layer, at),
      form.number(`${at}/share`, "Share", "percent", { blank: "100" }),
      [premium, this.#quote(layer, at), ratio],
      [h("div", { class: "tools" }, toggle, remove), remarks, more],
    );
    this.#outputs.push({ row, premium, ratio, remarks, slip });
    return row;
  }

  /**
   * @param {string} at
   * @param {Schemas["Layer"] | undefined} layer
   */
  #restate(at, layer) {
    const tidy = JSON.parse(JSON.stringify(layer));
    const layers = this.form.root.layers.map((it) => (it === this.form.get(at) ? tidy : it));
    this.#open.add(tidy);
    this.replace(layers, "The layer's form was changed.");
  }

  /**
   * @param {Schemas["Layer"]} layer
   * @param {string} at
   */
  #band(layer, at) {
    const [form, unit] = [this.form, unitOf(layer)];
    const absent = (/** @type {string} */ words, span = "two") => h("div", { class: `absent ${span}` }, words);
    if (layer.type === "quota_share") return [absent("Quota share", "four")];
    if (layer.type === "surplus")
      return [
        form.number(`${at}/lines`, "Lines", "number", { suffix: "lines" }),
        form.number(`${at}/line`, "Retained line", "money"),
        absent("Surplus"),
      ];
    return [
      form.number(`${at}/limit`, "Limit", unit, { blank: "Unlimited", canBeUnlimited: true }),
      form.number(`${at}/attachment`, "Attachment", unit),
      ...(layer.type === "stop_loss" ? [absent("Stop loss")] : this.#reinstatements(`${at}/reinstatements`)),
    ];
  }

  /**
   * An amount, or a rate on line.
   * @param {Schemas["Layer"]} layer
   * @param {string} at
   */
  #quote(layer, at) {
    const show = () => {
      if (layer.quoted_rate_on_line != null) return `${typed(layer.quoted_rate_on_line, "percent")}%`;
      return layer.quoted_premium == null ? "" : typed(layer.quoted_premium, "money");
    };
    const take = (/** @type {string} */ text) => {
      const rate = /^(.*%)\s*(rol|on line)?$/i.exec(text)?.[1];
      const value = text === "" ? undefined : parse(rate ?? text, rate ? "percent" : "money");
      if (Number.isNaN(value)) return "Write an amount such as 850k, or a rate on line such as 17%.";
      const cleared = ["quoted_premium", "quoted_rate_on_line", ...(text ? ["quoted_rate", "minimum_premium"] : [])];
      for (const name of cleared) this.form.set(`${at}/${name}`, undefined);
      this.form.set(`${at}/${rate ? "quoted_rate_on_line" : "quoted_premium"}`, value);
      for (const name of ["quoted_rate", "minimum_premium"]) this.form.reshow(`${at}/${name}`);
    };
    const field = this.form.text(`${at}/quoted_premium`, "Quoted", { blank: "", show, take });
    field.classList.add("quote");
    return field;
  }

  /** @param {string} at */
  #reinstatements(at) {
    const form = this.form;
    /** The other terms wait here while the count is empty, as it is between two numbers. */
    let waiting = {};
    const takeCount = (/** @type {string} */ text) => {
      const count = text === "" ? undefined : isUnlimited(text) ? "unlimited" : parse(text, "number");
      if (Number.isNaN(count)) return "Write a whole number, or unlimited.";
      waiting = form.get(at) ?? waiting;
      form.set(at, count === undefined ? undefined : { ...waiting, count });
      form.reshow(`${at}/rate`);
      this.#followCount(at);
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
      form.number(`${at}/count`, "Reinstatements", "number", { blank: "Free", take: takeCount }),
      form.number(`${at}/rate`, "Reinstated at", "percent", { blank: "0", show: showRates, take: takeRates }),
    ];
  }

  /**
   * Without a count, cover is reinstated free, and no other term of reinstatement applies.
   * @param {string} at
   */
  #followCount(at) {
    for (const name of ["rate", "time_basis", "counting"])
      this.element.querySelector(`[data-id="${at}/${name}"]`)?.toggleAttribute("disabled", !this.form.get(at));
  }
}
