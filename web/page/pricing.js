// The workbench: one /price request that is edited in place, its answer, and the questions that follow from it.

import { Latest, Refusal, copyAsCurl, idempotent, json } from "./api.js";
import { ask, button, card, fill, h, toast } from "./dom.js";
import { Form, problem } from "./form.js";
import { queueJob } from "./jobs.js";
import { typed } from "./numbers.js";
import { Overview } from "./overview.js";
import { Portfolio } from "./portfolio.js";
import { PAUSE } from "./question.js";
import * as reports from "./reports.js";
import { Tabs } from "./tabs.js";
import { method, principle } from "./terms.js";
import * as topics from "./topics.js";
import { Tower } from "./tower.js";

/** @import { Schemas } from "../client/cession.js" */

/** @type {Schemas["PriceRequest"]} */
const EXAMPLE = {
  portfolio: {
    type: "collective",
    frequency: { type: "poisson", mean: 3.5 },
    severity: { type: "pareto", threshold: 5e5, alpha: 1.25, cap: 40e6 },
  },
  layers: [
    { name: "Working", limit: 3e6, attachment: 2e6, reinstatements: { count: 3, rate: 1 } },
    { name: "Cat 1", limit: 5e6, attachment: 5e6, reinstatements: { count: 2, rate: 1 } },
    { name: "Cat 2", limit: 15e6, attachment: 10e6, reinstatements: { count: 1, rate: 1 } },
  ],
  principle: { type: "expected_value", loading: 0.3 },
  expenses: 0.1,
};

export class Pricing {
  form = new Form(structuredClone(EXAMPLE), () => this.#changed());
  tower = new Tower(this.form);
  /**
   * The answer to the request as it stands.
   * @type {Schemas["PriceReport"] | undefined}
   */
  report;
  isPricing = true;
  #latest = new Latest();
  #timer = 0;
  #basis = h("div", { class: "fields" });
  #banner = h("div", { class: "banner", hidden: true });
  #messages = h("div", { class: "stack" });
  #method = h("div");
  #save = button("Save quote", () => this.#askToSave(), { class: "primary" });
  #curl = button("Copy as curl", () => copyAsCurl("price", this.form.root));
  #job = button("Run as job", () => queueJob("Price of the tower", "price", this.form.root));
  /** @type {Schemas["Quote"] | undefined} */
  #countered;
  #hasStarted = false;

  constructor() {
    this.portfolio = new Portfolio(this.form, () => this.tabs.open("Fit"));
    const questions = [topics.reinstatements, topics.indifference, topics.bestLayer, topics.ruin, topics.fit];
    this.overview = new Overview(this);
    this.tabs = new Tabs([this.overview, ...questions.map((question) => question(this))]);
    const footer = h(
      "footer",
      {},
      button("Add a layer", () => this.tower.add(), { class: "link add" }),
      this.#method,
    );
    this.element = h(
      "div",
      { class: "pricing" },
      h("h1", { class: "unseen" }, "Pricing"),
      this.#banner,
      card("Tower", [this.#curl, this.#job, this.#save], this.tower.element, this.#messages, footer),
      h("div", { class: "inputs" }, this.portfolio.element, card("Basis", [], this.#basis)),
      this.tabs.element,
    );
  }

  show() {
    if (!this.#hasStarted) this.#load(this.form.root);
  }

  /** Asks everything again, as after a new key. */
  refresh() {
    if (this.#hasStarted) this.#changed();
  }

  /**
   * Takes a quote's terms, to be saved as its next version.
   * @param {Schemas["Quote"]} quote
   */
  counter(quote) {
    this.#load(structuredClone(quote.request));
    this.#setCountered(quote);
    location.hash = "pricing";
  }

  /** @param {Schemas["Quote"] | undefined} quote */
  #setCountered(quote) {
    this.#countered = quote;
    this.#banner.hidden = !quote;
    this.#save.textContent = quote ? "Save counter-offer" : "Save quote";
    if (!quote) return;
    const link = h("a", { href: `#quotes/${quote.id}` }, quote.name ?? "an unnamed quote");
    const words = h("p", {}, `Countering version ${quote.version} of `, link, ". Change the terms, then save.");
    fill(
      this.#banner,
      words,
      button("Stop countering", () => this.#setCountered(undefined)),
    );
  }

  /** @param {Schemas["PriceRequest"]} request */
  #load(request) {
    const [form, before] = [this.form, this.form.root.portfolio];
    [form.root, this.#hasStarted] = [request, true];
    form.dropDrafts("");
    this.portfolio.reset(before);
    this.tower.draw();
    fill(this.#basis, principle(form), form.number("/expenses", "Expenses", "percent", { blank: "0" }), method(form));
    this.#changed(0);
  }

  #changed(pause = PAUSE) {
    [this.report, this.isPricing] = [undefined, true];
    this.#latest.cancel();
    this.tower.outdate();
    this.tabs.outdate();
    this.#save.disabled = this.#curl.disabled = this.#job.disabled = this.form.hasDrafts();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#price(), pause);
  }

  #price() {
    if (this.form.hasDrafts()) this.#showPrice(undefined, []);
    else {
      void this.#latest.run(
        (signal) => json("price", { body: this.form.root, signal }),
        (/** @type {Schemas["PriceReport"]} */ report) => this.#showPrice(report, []),
        (refusal) => this.#showPrice(undefined, refusal.faults, refusal.type),
      );
    }
    if (this.tabs.current !== this.overview) this.tabs.current.update();
  }

  /**
   * @param {Schemas["PriceReport"] | undefined} report
   * @param {Schemas["Fault"][]} faults
   * @param {string} [kind]
   */
  #showPrice(report, faults, kind) {
    [this.report, this.isPricing] = [report, false];
    this.tower.show(report);
    const rest = this.form.blame(faults);
    const isPassing = kind !== undefined && !/invalid|no-solution|unsupported|too-much-work/.test(kind);
    const elsewhere = this.form.hasDrafts() || faults.length > rest.length;
    fill(
      this.#messages,
      problem(rest, isPassing && button("Try again", () => this.#changed(0))),
      elsewhere && h("p", { class: "fault" }, "Mend the marked field to see prices."),
      report && reports.warnings([...report.warnings, ...this.#caveats()], report.layers),
    );
    fill(this.#method, report && reports.method(report.method));
    this.#save.disabled = !report;
    if (this.tabs.current === this.overview) this.overview.update();
  }

  /** The service cannot tell a fitted model from a known one, so what the fit leaves out is said here. */
  #caveats() {
    const { fitted } = this.portfolio;
    if (!fitted) return [];
    const threshold = typed(fitted.threshold, "money");
    const isBelow = (/** @type {Schemas["Layer"]} */ layer) =>
      layer.type === "stop_loss" || (layer.attachment ?? 0) < fitted.threshold;
    const low = this.form.root.layers.flatMap((layer, i) => (fitted.threshold > 0 && isBelow(layer) ? [i] : []));
    return [
      `The model was fitted to the losses above ${threshold} in ${fitted.file}. The errors leave out those of the fit.`,
      ...low.map((i) => `Layer ${i} depends on losses below ${threshold}, of which the fit knows nothing.`),
    ].map((message) => ({ message }));
  }

  async #askToSave() {
    const [quote, form, faults, keyOf] = [this.#countered, new Form({}), h("div"), idempotent()];
    form.set("/note", this.#caveats()[0]?.message);
    const optional = { blank: "Optional", wide: true };
    const names = quote ? [] : [form.text("/name", "Name", optional), form.text("/cedent", "Cedent", optional)];
    const fields = h(
      "div",
      { class: "fields" },
      names,
      form.text("/note", quote ? "Why the terms changed" : "Note", optional),
    );
    const submit = async () => {
      const body = { ...form.root, request: this.form.root };
      // The revision keeps a counter-offer from answering terms that someone else has since changed.
      const headers = { ...keyOf(body), ...(quote && { "If-Match": `"${quote.revision}"` }) };
      try {
        /** @type {Schemas["Quote"]} */
        const saved = await json(quote ? `quotes/${quote.id}/versions` : "quotes", { body, headers });
        this.#setCountered(undefined);
        toast(quote ? `Saved as version ${saved.version}` : "Quote saved");
        location.hash = `quotes/${saved.id}`;
        return true;
      } catch (error) {
        const refusal = Refusal.from(error);
        if (quote && refusal.type === "urn:cession:stale") await this.#catchUp(quote, faults);
        else fill(faults, problem(form.blame(refusal.faults)));
        return false;
      }
    };
    await ask(quote ? "Save the counter-offer" : "Save as a quote", [fields, faults], "Save", submit);
  }

  /**
   * The user's terms are kept, and saving again is then a knowing choice.
   * @param {Schemas["Quote"]} quote
   * @param {HTMLElement} place
   */
  async #catchUp(quote, place) {
    const now = await /** @type {Promise<Schemas["Quote"]>} */ (json(`quotes/${quote.id}`)).catch(() => quote);
    quote.revision = now.revision;
    const detail = `Someone has changed this quote: it is now ${now.status}, at version ${now.version}. Save again to add your terms after theirs.`;
    fill(place, problem([{ pointer: "", detail }]));
  }
}
