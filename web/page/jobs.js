// Long computations: queueing one, watching it, and reading its answer.

import { Latest, Refusal, json, send } from "./api.js";
import { badge, button, card, download, empty, fill, h, toast } from "./dom.js";
import { problem } from "./form.js";
import { counted, spoken, when } from "./numbers.js";
import { Records } from "./records.js";

/** @import { Child } from "./dom.js" */
/** @import { Schemas } from "../client/cession.js" */

/** Between looks at a job that has not finished, in milliseconds. */
const INTERVAL = 700;
const MOST_ITEMS = 20;

/**
 * @param {string} name
 * @param {Schemas["Route"]} route
 * @param {object} request
 */
export async function queueJob(name, route, request) {
  try {
    /** @type {Schemas["Job"]} */
    const job = await json("jobs", { body: { name, route, request } });
    location.hash = `jobs/${job.id}`;
  } catch (error) {
    toast(Refusal.from(error).message);
  }
}

/** @param {Schemas["JobSummary"]} job */
const progress = (job) => !job.finished_at && h("progress", { value: job.progress, "aria-label": "Progress" });

export class Jobs {
  /** @type {Records<Schemas["JobSummary"]>} */
  #list = new Records(
    "jobs",
    (job) => [
      h("strong", {}, job.name ?? "Unnamed job"),
      badge(job.status),
      h("small", {}, when(job.created_at)),
      progress(job),
    ],
    () => empty("No jobs yet", "Choose Run as job on a question that needs more time than a request may take."),
  );
  #detail = h("div", { class: "outputs" });
  #latest = new Latest();
  #timer = 0;
  /** The job whose final state is shown. */
  #finished = "";
  element = h(
    "div",
    { class: "ledger" },
    h("h1", { class: "unseen" }, "Jobs"),
    card("Jobs", [], this.#list.element),
    this.#detail,
  );

  /** @param {(route: Schemas["Route"], answer: unknown) => Child[]} present */
  constructor(present) {
    this.present = present;
  }

  /** @param {string} id */
  show(id) {
    [this.#list.openId, this.#finished] = [id, ""];
    this.#latest.cancel();
    this.element.classList.toggle("has-open", Boolean(id));
    fill(
      this.#detail,
      !id && h("div", { class: "card" }, empty("No job is open", "Choose one to see its progress or its answer.")),
    );
    void this.#look();
  }

  async #look() {
    clearTimeout(this.#timer);
    if (this.element.hidden) return;
    const id = this.#list.openId;
    await Promise.all([this.#list.load({}), id !== this.#finished && this.#lookAt(id)]);
    clearTimeout(this.#timer);
    const isRunning = this.#list.openId !== this.#finished || this.#list.items.some((job) => !job.finished_at);
    if (isRunning) this.#timer = setTimeout(() => this.#look(), INTERVAL);
  }

  /** @param {string} id */
  #lookAt(id) {
    const [path, back] = [
      `jobs/${encodeURIComponent(id)}`,
      h("a", { class: "back", href: "#jobs", "data-id": "back" }, "All jobs"),
    ];
    return this.#latest.run(
      async (signal) => {
        /** @type {Schemas["Job"]} */
        const job = await json(path, { signal });
        /** @type {Schemas["Page_JobItem"]} */
        const { items } = job.finished_at ? await json(`${path}/items?limit=${MOST_ITEMS}`, { signal }) : { items: [] };
        return { job, items };
      },
      ({ job, items }) => {
        if (job.finished_at) this.#finished = id;
        fill(this.#detail, back, this.#describe(job, items));
      },
      ({ faults, type }) => {
        // Any other refusal may pass, so the job is still watched.
        if (type === "urn:cession:not-found") this.#finished = id;
        fill(this.#detail, back, problem(faults));
      },
    );
  }

  /**
   * @param {Schemas["Job"]} job
   * @param {Schemas["JobItem"][]} items
   */
  #describe(job, items) {
    const cancel = () =>
      send(`jobs/${job.id}/cancel`, { method: "POST" }).then(
        () => this.#look(),
        (error) => toast(Refusal.from(error).message),
      );
    const save = () =>
      download(new Blob([JSON.stringify(job.answer, null, 2)], { type: "application/json" }), "answer.json");
    const facts = [
      job.finished_at ? `Finished ${when(job.finished_at)}` : `${Math.floor(job.progress * 100)}% done`,
      job.total > 1 && `${job.succeeded} of ${counted(job.total, "request")} answered, ${job.failed} refused`,
    ];
    const outcomes = items.flatMap((item) => [
      job.total > 1 && h("h3", {}, item.name ?? `${spoken(item.route)} ${item.index + 1}`),
      ...(item.answer ? this.present(item.route, item.answer) : [problem(item.problem?.errors ?? [])]),
    ]);
    return card(
      job.name ?? "Unnamed job",
      [!job.finished_at && button("Cancel job", cancel), job.answer && button("Save as JSON", save)],
      h("p", { class: "facts" }, badge(job.status), facts.filter(Boolean).join(" · ")),
      progress(job),
      outcomes,
      job.finished_at &&
        job.total > items.length &&
        h("p", { class: "note" }, `These are the first ${items.length}. /jobs/${job.id}/items has them all.`),
    );
  }
}
