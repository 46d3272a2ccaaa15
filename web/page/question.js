// A question about the portfolio and the tower, which is asked again whenever either changes.

import { Latest, copyAsCurl, json } from "./api.js";
import { Chart } from "./chart.js";
import { button, empty, fill, h } from "./dom.js";
import { Form, problem } from "./form.js";
import { queueJob } from "./jobs.js";
import { method, warnings } from "./reports.js";

/** @import { Refusal } from "./api.js" */
/** @import { Child } from "./dom.js" */
/** @import { AnyReport } from "./reports.js" */
/** @import { Schemas } from "../client/cession.js" */

/** How long typing must pause before a question is asked, in milliseconds. */
export const PAUSE = 140;

/**
 * @template {object} Settings
 * @template Report
 * @typedef {object} Topic
 * @property {string} title
 * @property {Schemas["Route"]} route
 * @property {string} explanation
 * @property {string} chart What the chart shows.
 * @property {Settings} settings What the user may set, under the same pointers as in the request.
 * @property {(form: Form<Settings>) => Child[]} fields
 * @property {(settings: Settings, signal: AbortSignal) => object | string | Promise<object | string>} request
 *   A string says what is missing for one.
 * @property {(report: Report) => Child[]} answer
 * @property {boolean} [isWide] Whether the answer needs the whole width.
 */

/**
 * @template {object} Settings
 * @template {AnyReport} Report
 */
export class Question {
  #latest = new Latest();
  #timer = 0;
  #fields = h("div", { class: "fields" });
  #faults = h("div");
  #answer = h("div", { class: "stack answer" });
  /** @type {object | undefined} */
  #request;

  /**
   * @param {Topic<Settings, Report>} topic
   * @param {Form} pricing
   */
  constructor(topic, pricing) {
    this.topic = topic;
    this.pricing = pricing;
    this.title = topic.title;
    this.form = new Form(topic.settings, () => {
      this.outdate();
      this.#timer = setTimeout(() => this.refresh(), PAUSE);
    });
    this.chart = new Chart(topic.chart);
    this.curl = button("Copy as curl", () => this.#request && copyAsCurl(topic.route, this.#request));
    this.job = button("Run as job", () => this.#request && queueJob(topic.title, topic.route, this.#request));
    const head = h("header", {}, h("p", {}, topic.explanation), h("div", { class: "actions" }, this.curl, this.job));
    const results = h("div", { class: topic.isWide ? "stack" : "halves" }, this.#answer, this.chart.element);
    this.element = h("div", { class: "stack question" }, head, this.#fields, this.#faults, results);
  }

  outdate() {
    clearTimeout(this.#timer);
    this.#latest.cancel();
    this.#answer.classList.add("stale");
    this.chart.outdate();
  }

  /** Follows a change outside the question's own fields. */
  update() {
    if (!this.#fields.contains(document.activeElement)) fill(this.#fields, this.topic.fields(this.form));
    this.refresh();
  }

  refresh() {
    const { route } = this.topic;
    this.outdate();
    this.#offer(undefined);
    if (this.form.hasDrafts() || this.pricing.hasDrafts())
      return this.#withhold("No answer yet", "Mend the marked field.");
    if (!this.#answer.querySelector("table, dl")) fill(this.#answer, empty("Computing…", ""));
    void this.#latest.run(
      async (signal) => {
        const before = JSON.stringify(this.form.root);
        const request = await this.topic.request(this.form.root, signal);
        signal.throwIfAborted();
        if (JSON.stringify(this.form.root) !== before) fill(this.#fields, this.topic.fields(this.form));
        this.#fields.hidden = typeof request === "string";
        if (typeof request === "string") return request;
        this.#offer(request);
        return /** @type {Report} */ (await json(route, { body: request, signal }));
      },
      (report) => {
        this.form.blame([]);
        if (typeof report === "string") return this.#withhold("Nothing to ask yet", report);
        fill(this.#faults);
        fill(this.#answer, this.topic.answer(report), warnings(report.warnings, report.layers), method(report.method));
        this.#answer.classList.remove("stale");
        this.chart.show(route, this.#request);
      },
      (refusal) => this.#refuse(refusal),
    );
  }

  /** @param {object | undefined} request */
  #offer(request) {
    this.#request = structuredClone(request);
    this.curl.disabled = this.job.disabled = !request;
  }

  /** @param {Refusal} refusal */
  #refuse({ faults }) {
    const rest = this.form.blame(faults);
    this.#withhold(rest.length > 0 ? "" : "No answer yet", "Mend the marked field.");
    // The tower may price well with a term that this question cannot take, so the fault is shown here and not there.
    fill(this.#faults, problem(rest));
  }

  /**
   * @param {string} title
   * @param {string} advice
   */
  #withhold(title, advice) {
    fill(this.#faults, title && empty(title, advice));
    fill(this.#answer);
    this.chart.clear();
  }
}
