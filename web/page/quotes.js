// Saved quotes: their status, their versions and the way to a counter-offer.

import { Latest, Refusal, json, send } from "./api.js";
import { comparison } from "./comparison.js";
import { ask, badge, button, card, download, empty, fill, h, table, toast } from "./dom.js";
import { Form, problem } from "./form.js";
import { counted, when } from "./numbers.js";
import { Records } from "./records.js";
import { figure, method, premiums, warnings } from "./reports.js";

/** @import { Schemas } from "../client/cession.js" */
/** @typedef {Schemas["Page_QuoteVersionSummary"]} Versions */

const STATUSES = { "": "All", draft: "Draft", offered: "Offered", bound: "Bound", declined: "Declined" };

/** @param {Schemas["QuoteRevision"]} quote */
const nameOf = (quote) => quote.name ?? "Unnamed quote";

export class Quotes {
  /** @type {Records<Schemas["QuoteSummary"]>} */
  #list = new Records(
    "quotes",
    (quote) => [
      h("strong", {}, nameOf(quote)),
      badge(quote.status),
      h(
        "small",
        {},
        [quote.cedent, counted(quote.versions, "version"), when(quote.updated_at)].filter(Boolean).join(" · "),
      ),
    ],
    (isFiltered) =>
      isFiltered
        ? empty("No quote matches", "Try other words.")
        : empty("No quotes yet", "Price a tower, then choose Save quote."),
  );
  /** @type {Form<Record<string, string>>} */
  #filter = new Form({}, () => void this.#list.load(this.#filter.root));
  #detail = h("div", { class: "outputs" });
  #faults = h("div");
  #latest = new Latest();

  /** @param {(quote: Schemas["Quote"]) => void} counter */
  constructor(counter) {
    this.counter = counter;
    const search = this.#filter.text("/search", "Search", { blank: "Name or cedent" });
    const filters = h("div", { class: "fields" }, search, this.#filter.select("/status", "Status", STATUSES));
    this.element = h(
      "div",
      { class: "ledger" },
      h("h1", { class: "unseen" }, "Quotes"),
      card("Quotes", [], filters, this.#list.element),
      this.#detail,
    );
  }

  /** @param {string} id */
  show(id) {
    if (id !== this.#list.openId) fill(this.#detail);
    this.#list.openId = id;
    this.element.classList.toggle("has-open", Boolean(id));
    void this.#list.load(this.#filter.root);
    this.#latest.cancel();
    fill(this.#faults);
    if (!id)
      return fill(
        this.#detail,
        h(
          "div",
          { class: "card" },
          empty("No quote is open", "Choose one to see its terms, counter it or compare its versions."),
        ),
      );
    const back = h("a", { class: "back", href: "#quotes" }, "All quotes");
    const path = `quotes/${encodeURIComponent(id)}`;
    void this.#latest.run(
      (signal) =>
        Promise.all([/** @type {Promise<Schemas["Quote"]>} */ (json(path, { signal })), allVersions(path, signal)]),
      ([quote, versions]) =>
        fill(
          this.#detail,
          back,
          this.#terms(quote),
          versions.length > 1 && comparison(quote, versions),
          history(quote, versions),
        ),
      ({ faults }) => fill(this.#detail, back, problem(faults)),
    );
  }

  /** @param {Schemas["Quote"]} quote */
  #terms(quote) {
    const { status, answer } = quote;
    const bind = async () => {
      const warning = h("p", {}, `Version ${quote.version} of ${nameOf(quote)} will be frozen. This cannot be undone.`);
      if (await ask("Bind this quote?", [warning], "Bind")) await this.#amend(quote, "bound");
    };
    const spreadsheet = () =>
      this.#attempt(async () =>
        download(await (await send(`quotes/${quote.id}/export?format=xlsx`)).blob(), `${nameOf(quote)}.xlsx`),
      );
    const actions = [
      button("Export", spreadsheet),
      (status === "draft" || status === "offered") && button("Decline", () => this.#amend(quote, "declined")),
      (status === "draft" || status === "declined") && button("Offer", () => this.#amend(quote, "offered")),
      status === "offered" && button("Bind", bind),
      status !== "bound" && button("Counter", () => this.counter(quote), { class: "primary" }),
    ];
    const facts = [
      quote.cedent,
      `Version ${quote.version} of ${quote.versions}`,
      `Priced ${when(quote.priced_at)}`,
    ].filter(Boolean);
    const line = h("p", { class: "facts" }, badge(status), facts.join(" · "));
    return card(
      nameOf(quote),
      actions,
      line,
      this.#faults,
      premiums(answer),
      warnings(answer.warnings, answer.layers),
      method(answer.method),
    );
  }

  /**
   * @param {Schemas["Quote"]} quote
   * @param {Schemas["QuoteStatus"]} status
   */
  #amend(quote, status) {
    return this.#attempt(async () => {
      await send(`quotes/${quote.id}`, {
        method: "PATCH",
        body: { status },
        headers: { "If-Match": `"${quote.revision}"` },
      });
      toast(`The quote is ${status}`);
      this.show(this.#list.openId);
    });
  }

  /** @param {() => Promise<void>} work */
  async #attempt(work) {
    try {
      await work();
    } catch (error) {
      const { type, faults } = Refusal.from(error);
      const isStale = type === "urn:cession:stale";
      if (isStale) this.show(this.#list.openId);
      const detail = "Someone changed this quote meanwhile, so nothing was done. This is how it stands now.";
      fill(this.#faults, problem(isStale ? [{ pointer: "", detail }] : faults));
    }
  }
}

/**
 * The newest come first.
 * @param {string} path
 * @param {AbortSignal} signal
 */
async function allVersions(path, signal) {
  /** @type {Versions["items"]} */
  const versions = [];
  for (let after = ""; ;) {
    /** @type {Versions} */
    const { items, next } = await json(`${path}/versions?limit=500${after}`, { signal });
    versions.push(...items);
    if (!next) return versions.sort((a, b) => b.version - a.version);
    after = `&after=${encodeURIComponent(next)}`;
  }
}

/**
 * @param {Schemas["Quote"]} quote
 * @param {Versions["items"]} versions
 */
function history(quote, versions) {
  const rows = versions.map(({ version, note, priced_at, layers }) => {
    const sum = (/** @type {"premium" | "premium_error"} */ name) =>
      layers.reduce((sum, layer) => sum + (layer[name] ?? 0), 0);
    return [
      [`Version ${version} `, version === quote.version && badge("on the table", "offered")],
      note ?? "–",
      when(priced_at),
      figure(sum("premium"), sum("premium_error")),
    ];
  });
  return card("Versions", [], table(["Version", "<Note", "<Priced", "Sum of premiums"], rows));
}
