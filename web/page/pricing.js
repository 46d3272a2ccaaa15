// The workbench: one /price request that is edited in place, its answer, and the questions that follow from it.

import { Latest, copyAsCurl, json } from "./api.js";
import { bestLayer, indifference, ruin } from "./cedent.js";
import { ask, button, card, fill, focus, h, toast } from "./dom.js";
import { keepDraft, keptDraft } from "./draft.js";
import { fit } from "./fit.js";
import { Form, problem } from "./form.js";
import { queueJob } from "./jobs.js";
import { market, reinstatements, settle, solve } from "./negotiation.js";
import { Overview } from "./overview.js";
import { Portfolio } from "./portfolio.js";
import { PAUSE } from "./question.js";
import * as reports from "./reports.js";
import { askToSave } from "./saving.js";
import { submission } from "./submission.js";
import { Tabs } from "./tabs.js";
import { method, principle } from "./terms.js";
import { Tower } from "./tower.js";
import { layerNames, placed } from "./words.js";

/** @import { Countered } from "./saving.js" */
/** @import { Schemas } from "../client/cession.js" */

/** The page never writes a layer in shorthand, and a quote keeps none. */
/** @typedef {Omit<Schemas["PriceRequest"], "layers"> & { layers: Schemas["Layer"][] }} Terms */

/**
 * @typedef {object} Draft
 * @property {Terms} terms
 * @property {boolean} [isEdited] Since the terms were loaded or saved.
 * @property {Countered} [countered]
 * @property {Record<string, object>} [settings] Of each question, by its title.
 * @property {Pricing["files"]} [files]
 */

/** @type {Terms} */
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
  form = new Form(structuredClone(EXAMPLE), () => this.#edited());
  tower = new Tower(this.form);
  /**
   * The answer to the request as it stands.
   * @type {Schemas["PriceReport"] | undefined}
   */
  report;
  isPricing = true;
  /**
   * The file of each type that was last read. It can still be rated once a model has taken its place.
   * @type {Record<string, Schemas["StoredPortfolio"]>}
   */
  files = {};
  #latest = new Latest();
  #timer = 0;
  #basis = h("div", { class: "fields" });
  #banner = h("div", { class: "banner", hidden: true });
  #messages = h("div", { class: "stack" });
  #method = h("div");
  #save = button("Save quote", () => this.#askToSave(), { class: "primary" });
  #curl = button("Copy as curl", () => copyAsCurl("price", this.form.root));
  #job = button("Run as job", () => queueJob("Price of the tower", "price", this.form.root));
  /** @type {Countered | undefined} */
  #countered;
  /** The terms as they were loaded or saved, in JSON. */
  #unedited = "";
  #isKept = true;
  #questions;
  #firstSettings;

  constructor() {
    this.portfolio = new Portfolio(this.form, () => this.tabs.open("Fit"));
    this.overview = new Overview(this);
    const submitted = submission(this);
    const rating = /** @type {const} */ ([submitted, fit(this, submitted.form.root)]);
    const dealing = /** @type {const} */ ([solve(this), market(this), reinstatements(this), settle(this)]);
    const buying = /** @type {const} */ ([indifference(this), bestLayer(this), ruin(this)]);
    this.#questions = [...rating, ...dealing, ...buying];
    this.#firstSettings = structuredClone(this.#settings());
    this.tabs = new Tabs("Questions", [
      this.overview,
      new Tabs("Rate", [...rating]),
      new Tabs("Negotiate", [...dealing]),
      new Tabs("Cedent's view", [...buying]),
    ]);
    this.tabs.element.classList.replace("stack", "card");
    const add = button("Add a layer", () => this.tower.add(), { class: "link add" });
    const again = button("Start again", () => this.#startAgain(), { class: "link" });
    const footer = h("footer", {}, h("div", { class: "actions" }, add, again), this.#method);
    const parts = [this.tower.element, this.tower.notice, this.#messages, footer];
    this.element = h(
      "div",
      { class: "pricing" },
      h("h1", { class: "unseen" }, "Pricing"),
      this.#banner,
      card("Tower", [this.#curl, this.#job, this.#save], parts),
      h("div", { class: "inputs" }, this.portfolio.element, card("Basis", [], this.#basis)),
      this.tabs.element,
    );
    this.#load(/** @type {Draft | null} */ (keptDraft()) ?? { terms: this.form.root });
    addEventListener("beforeunload", (event) => this.#isKept || !this.#isEdited() || event.preventDefault());
  }

  show() {
    if (this.isPricing) this.#changed(0);
  }

  /** Asks everything again, as after a new key. */
  refresh() {
    this.#changed();
  }

  /** What every question shares with the price, so that all the tabs are on one basis. */
  get basis() {
    const { portfolio, principle, expenses, subject_premium, method } = this.form.root;
    return { portfolio, principle, expenses, subject_premium, method };
  }

  /**
   * Takes a version's terms, to be saved as the quote's next one.
   * @param {Countered} quote
   * @param {Schemas["PriceRequest"]} request
   */
  async counter({ id, name, version, revision }, request) {
    if (!(await this.#mayReplace(`version ${version} of ${name ?? "this quote"}`))) return;
    this.#load({ terms: /** @type {Terms} */ (structuredClone(request)), countered: { id, name, version, revision } });
    this.keep();
    addEventListener("hashchange", () => focus(this.element, "/layers/0/quoted_premium"), { once: true });
    location.hash = "pricing";
  }

  /**
   * @param {Schemas["Principle"]} chosen
   * @param {string} words What was done.
   */
  usePrinciple(chosen, words) {
    const before = this.form.root.principle;
    const use = (/** @type {typeof before} */ principle) => {
      this.form.set("/principle", principle);
      this.form.dropDrafts("/principle");
      this.#drawBasis();
      this.form.changed();
    };
    use(chosen);
    this.tower.offerUndo(words, () => use(before));
  }

  keep() {
    const [terms, countered, files] = [this.form.root, this.#countered, this.files];
    this.#isKept = keepDraft({ terms, isEdited: this.#isEdited(), countered, files, settings: this.#settings() });
  }

  #settings() {
    return Object.fromEntries(this.#questions.map(({ title, form }) => [title, form.root]));
  }

  #isEdited() {
    return this.form.hasDrafts() || JSON.stringify(this.form.root) !== this.#unedited;
  }

  /** @param {string} other */
  async #mayReplace(other) {
    const words = h(
      "p",
      {},
      `The terms under Pricing have changes that are not saved. They would give way to ${other}.`,
    );
    return !this.#isEdited() || ask("Replace your draft?", [words], "Replace");
  }

  async #startAgain() {
    if (!(await this.#mayReplace("the worked example"))) return;
    this.#load(structuredClone({ terms: EXAMPLE, files: {}, settings: this.#firstSettings }));
    this.keep();
  }

  /** @param {Draft} draft */
  #load({ terms, isEdited, countered, settings, files }) {
    this.form.root = terms;
    this.#unedited = isEdited ? "" : JSON.stringify(terms);
    this.form.dropDrafts("");
    for (const { title, form } of this.#questions) if (settings?.[title]) form.refill(settings[title]);
    this.files = files ?? this.files;
    this.portfolio.lastStored = this.files.year_losses ?? Object.values(this.files)[0];
    this.portfolio.reset();
    fill(this.tower.notice);
    this.tower.draw();
    this.#drawBasis();
    this.#setCountered(countered);
    this.#changed(0);
  }

  #drawBasis() {
    const { form } = this;
    const expenses = form.number("/expenses", "Expenses", "percent", { blank: "0" });
    const subject = form.number("/subject_premium", "Subject premium", "money", { blank: "None", wide: true });
    fill(this.#basis, principle(form), expenses, subject, method(form));
  }

  /** @param {Countered | undefined} quote */
  #setCountered(quote) {
    this.#countered = quote;
    this.#banner.hidden = !quote;
    this.#save.textContent = quote ? "Save counter-offer" : "Save quote";
    if (!quote) return;
    const link = h("a", { href: `#quotes/${quote.id}` }, quote.name ?? "an unnamed quote");
    const words = h("p", {}, `Countering version ${quote.version} of `, link, ". Change the terms, then save.");
    const stop = () => {
      this.#setCountered(undefined);
      this.keep();
      this.#save.focus();
    };
    fill(this.#banner, words, button("Stop countering", stop));
  }

  #edited() {
    const { stored } = this.portfolio;
    if (stored) this.files[stored.type] = stored;
    this.keep();
    this.#changed();
  }

  #changed(pause = PAUSE) {
    [this.report, this.isPricing] = [undefined, true];
    this.#latest.cancel();
    this.tower.outdate();
    this.tabs.outdate();
    this.#save.disabled = this.#curl.disabled = this.#job.disabled = this.form.hasDrafts();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.element.hidden || this.#price(), pause);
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
    if (this.tabs.current !== this.overview) this.tabs.update();
  }

  /**
   * @param {Schemas["PriceReport"] | undefined} report
   * @param {Schemas["Fault"][]} faults
   * @param {string} [kind]
   */
  #showPrice(report, faults, kind) {
    [this.report, this.isPricing] = [report, false];
    this.tower.show(report);
    const rest = this.form.blame(placed(faults, { layers: layerNames(this.form.root.layers) }));
    const isPassing = kind !== undefined && !/invalid|no-solution|unsupported|too-much-work/.test(kind);
    const elsewhere = this.form.hasDrafts() || faults.length > rest.length;
    fill(
      this.#messages,
      problem(rest, isPassing && button("Try again", () => this.#changed(0))),
      elsewhere && h("p", { class: "fault" }, "Mend the marked field to see prices."),
      report && reports.warnings(report.warnings, report.layers),
    );
    fill(this.#method, report && reports.method(report.method, report.layers));
    this.#save.disabled = !report;
    if (this.tabs.current === this.overview) this.overview.update();
  }

  async #askToSave() {
    const saved = await askToSave(this.form.root, this.#countered);
    if (!saved) return;
    toast(this.#countered ? `Saved as version ${saved.version}` : "Quote saved");
    this.#unedited = JSON.stringify(this.form.root);
    this.#setCountered(undefined);
    this.keep();
    location.hash = `quotes/${saved.id}`;
  }
}
