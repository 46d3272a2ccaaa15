// A question about the portfolio and the tower, which is asked again whenever either changes.

import { Latest, copyAsCurl, json } from "./api.js";
import { Chart } from "./chart.js";
import { button, empty, fill, h } from "./dom.js";
import { Form, problem } from "./form.js";
import { queueJob } from "./jobs.js";
import { method, warnings } from "./reports.js";
import { layerNames, placed } from "./words.js";

/** @import { Refusal } from "./api.js" */
/** @import { Child } from "./dom.js" */
/** @import { AnyReport } from "./reports.js" */
/** @import { Schemas } from "../client/cession.js" */

/** How long typing must pause before a question is asked, in milliseconds. */
export const PAUSE = 140;

/** @typedef {{ layers?: Schemas["Layer"][], layer?: Schemas["Layer"], [field: string]: unknown }} Request */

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
 * @property {(settings: Settings, signal: AbortSignal) => Request | string | Promise<Request | string>} request
 *   A string says what is missing for one.
 * @property {(report: Report, signal: AbortSignal) => Child[] | Promise<Child[]>} answer It may ask more.
 * @property {() => Record<string, string[]>} [names] Of the items in the request's lists, other than its layers.
 * @property {(request: Request) => boolean} [hasChart] It has by default.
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
  /** @type {Request | undefined} */
  #request;

  /**
   * @param {Topic<Settings, Report>} topic
   * @param {{ form: Form, keep(): void }} [workbench] Which the question follows, and which keeps its settings.
   */
  constructor(topic, workbench) {
    this.topic = topic;
    this.workbench = workbench;
    this.title = topic.title;
    this.form = new Form(topic.settings, () => {
      this.outdate();
      workbench?.keep();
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
    if (!this.#fields.contains(document.activeElement)) this.redraw();
    this.refresh();
  }

  redraw() {
    fill(this.#fields, this.topic.fields(this.form));
  }

  refresh() {
    this.outdate();
    this.#offer(undefined);
    if (this.form.hasDrafts() || this.workbench?.form.hasDrafts())
      return this.#withhold("No answer yet", "Mend the marked field.");
    if (!this.#answer.querySelector("table, dl")) fill(this.#answer, empty("Computing…", ""));
    void this.#latest.run(
      (signal) => this.#ask(signal),
      (answer) => {
        this.form.blame([]);
        if (typeof answer === "string") return this.#withhold("Nothing to ask yet", answer);
        fill(this.#faults);
        fill(this.#answer, answer);
        this.#answer.classList.remove("stale");
        if (this.#request && this.topic.hasChart?.(this.#request) === false) this.chart.clear();
        else this.chart.show(this.topic.route, this.#request);
      },
      (refusal) => this.#refuse(refusal),
    );
  }

  /** @param {AbortSignal} signal */
  async #ask(signal) {
    const before = JSON.stringify(this.form.root);
    const request = await this.topic.request(this.form.root, signal);
    signal.throwIfAborted();
    if (JSON.stringify(this.form.root) !== before) this.redraw();
    if (typeof request === "string") return request;
    this.#offer(request);
    /** @type {Report} */
    const report = await json(this.topic.route, { body: request, signal });
    return [
      ...(await this.topic.answer(report, signal)),
      warnings(report.warnings, this.#layers()),
      method(report.method),
    ];
  }

  #layers() {
    return [this.#request?.layers ?? this.#request?.layer ?? []].flat();
  }

  /** @param {Request | undefined} request */
  #offer(request) {
    this.#request = structuredClone(request);
    this.curl.disabled = this.job.disabled = !request;
  }

  /** @param {Refusal} refusal */
  #refuse({ faults }) {
    const rest = this.form.blame(faults);
    this.#withhold(rest.length > 0 ? "" : "No answer yet", "Mend the marked field.");
    // The tower may price well with a term that this question cannot take, so the fault is shown here and not there.
    const names = { layers: layerNames(this.#layers()), ...this.topic.names?.() };
    if (rest.length > 0) fill(this.#faults, problem(placed(rest, names)));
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

/**
 * A choice among the tower's layers, which falls back on the first when the chosen one has gone.
 * @template {{ chosen: string }} Settings
 * @param {Form<Settings>} form
 * @param {Schemas["Layer"][]} layers
 * @param {(layer: Schemas["Layer"]) => boolean} [suits]
 */
export function layerChoice(form, layers, suits = () => true) {
  const choices = [...layerNames(layers).entries()].filter(([i]) => suits(layers[i] ?? {}));
  if (!choices.some(([i]) => String(i) === form.root.chosen)) form.root.chosen = String(choices[0]?.[0] ?? 0);
  return choices.length > 0 && form.select("/chosen", "Layer", Object.fromEntries(choices), { wide: true });
}
