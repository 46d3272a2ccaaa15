// The reinsurer's book: what each bound quote adds to its risk, and what an offered one would have to earn.

import { Latest, everyPage } from "./api.js";
import { badge, card, empty, fill, h } from "./dom.js";
import { problem } from "./form.js";
import { Question } from "./question.js";
import { nameOf } from "./quotes.js";
import { figure, headlines, note, table } from "./reports.js";
import { numbers, tailMeasures } from "./terms.js";
import { band } from "./words.js";

/** @import { Form } from "./form.js" */
/** @import { Schemas } from "../client/cession.js" */

const ROLES = { contracts: "In the book", candidates: "Candidate", none: "Left out" };

export class Book {
  /** @type {Schemas["QuoteSummary"][]} */
  #quotes = [];
  #latest = new Latest();
  #roles = h("div", { class: "stack roles" });
  #settings = {
    measure: { type: "cvar", level: 0.99 },
    cost_of_capital: 0.1,
    roles: /** @type {Record<string, string>} */ ({}),
  };
  #question = new Question({
    title: "Book",
    route: "book",
    explanation: "Each contract's part in the risk of the book, and the premium that a candidate must earn to join it.",
    chart: "The chart of each contract's part in the risk",
    isWide: true,
    settings: this.#settings,
    fields: (form) => [
      form.variant("/measure", "Risk measure", measures(form)),
      form.number("/cost_of_capital", "Cost of capital", "percent"),
    ],
    request: ({ measure, cost_of_capital }) => {
      const [contracts, candidates] = ["contracts", "candidates"].map((role) =>
        this.#as(role).map(({ id }) => ({ quote: id })),
      );
      if (!contracts?.length) return "Bind a quote that was priced on a table of years, or put one in the book.";
      return { contracts, candidates, measure, cost_of_capital };
    },
    names: () => ({ contracts: this.#as("contracts").map(nameOf), candidates: this.#as("candidates").map(nameOf) }),
    answer: (/** @type {Schemas["BookReport"]} */ report) => bookAnswer(report, this.#as("candidates")),
  });
  element = h(
    "div",
    { class: "ledger book" },
    h("h1", { class: "unseen" }, "Book"),
    card("Contracts", [], this.#roles),
    card("The book", [], this.#question.element),
  );

  show() {
    this.#question.outdate();
    void this.#latest.run(
      async (signal) => [...(await allQuotes("bound", signal)), ...(await allQuotes("offered", signal))],
      (quotes) => this.#list(quotes),
      ({ faults }) => fill(this.#roles, problem(faults)),
    );
  }

  /** @param {string} role */
  #as(role) {
    return this.#quotes.filter(({ id }) => this.#settings.roles[id] === role);
  }

  /** @param {Schemas["QuoteSummary"][]} quotes */
  #list(quotes) {
    // Contracts can be added up only if they share their years, and a model has none.
    const before = this.#quotes;
    this.#quotes = quotes.filter(({ layers }) => layers.every(({ method }) => method === "table"));
    const choices = this.#quotes.map((quote) => {
      const { id, status } = quote;
      const isSame = before.some((it) => it.id === id && it.status === status);
      if (!isSame) this.#settings.roles[id] = status === "bound" ? "contracts" : "candidates";
      const choice = this.#question.form.select(`/roles/${id}`, nameOf(quote), ROLES);
      choice.querySelector("label")?.append(" ", badge(status));
      return choice;
    });
    const others = quotes.filter((quote) => !this.#quotes.includes(quote)).map(nameOf);
    fill(
      this.#roles,
      choices.length > 0
        ? choices
        : empty("No contracts yet", "Bound and offered quotes on a table of years appear here."),
      others.length > 0 && note(`Not in the book, as a model has no years to share: ${others.join(", ")}.`),
    );
    this.#question.update();
  }
}

/** @param {Form} form */
const measures = (form) => ({
  ...tailMeasures(form),
  wang: numbers(form, "Wang", ["lambda", "Lambda", "number", 0.5]),
  proportional_hazard: numbers(form, "Proportional hazard", ["rho", "Rho", "number", 2]),
});

/**
 * @param {Schemas["QuoteStatus"]} status
 * @param {AbortSignal} signal
 */
const allQuotes = (status, signal) =>
  /** @type {Promise<Schemas["QuoteSummary"][]>} */ (everyPage(`quotes?status=${status}&limit=500`, signal));

/**
 * @param {Schemas["BookReport"]} report
 * @param {Schemas["QuoteSummary"][]} [offered] The candidates' quotes.
 */
export function bookAnswer({ book, contracts, candidates }, offered = []) {
  const parts = contracts.map((it) => [
    it.name ?? band(it),
    figure(it.mean, it.mean_error, "gain"),
    figure(it.contribution, it.contribution_error, "gain"),
    figure(it.marginal, it.marginal_error, "gain"),
  ]);
  const additions = candidates.map((it, i) => [
    it.name ?? band(it),
    figure(it.marginal, it.marginal_error, "gain"),
    figure(it.marginal_price, it.marginal_price_error, "gain"),
    figure(offered[i]?.total.quoted_premium),
  ]);
  return [
    headlines([
      ["Expected loss, net of reinstatement premiums", figure(book.mean, book.mean_error, "gain")],
      ["Risk", figure(book.risk, book.risk_error, "gain")],
    ]),
    table(["Contract", "Expected loss", "Part in the risk", "Risk that it adds"], parts),
    additions.length > 0 && table(["Candidate", "Risk that it adds", "Must earn", "Quoted"], additions),
  ];
}
