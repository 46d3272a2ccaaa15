// Saved quotes: their status, their versions and the way to a counter-offer.

import { Latest, Refusal, everyPage, json, send } from "./api.js";
import { comparison } from "./comparison.js";
import { ask, badge, button, card, download, empty, fill, focus, h, toast } from "./dom.js";
import { Form, problem } from "./form.js";
import { brief, counted, typed, when } from "./numbers.js";
import { Records } from "./records.js";
import { figure, method, note, premiums, standing, table, warnings } from "./reports.js";

/** @import { Countered } from "./saving.js" */
/** @import { Schemas } from "../client/cession.js" */

const STATUSES = { "": "All", draft: "Draft", offered: "Offered", bound: "Bound", declined: "Declined" };

/** @param {Schemas["QuoteRevision"]} quote */
export const nameOf = (quote) => quote.name ?? "Unnamed quote";

/** @param {(string | false | null | undefined)[]} facts */
const listed = (facts) => facts.filter(Boolean).join(" · ");

/** @param {Schemas["QuoteSummary"]} quote */
function entry(quote) {
  const { quoted_premium: quoted, premium, quoted_ratio: ratio } = quote.total;
  const sums = [
    quoted != null && `Quoted ${brief(quoted)}`,
    premium != null && `Technical ${brief(premium)}`,
    standing(ratio)?.textContent,
  ];
  return [
    h("strong", {}, nameOf(quote)),
    badge(quote.status),
    h("small", { class: "sums" }, listed(sums)),
    h("small", {}, listed([quote.cedent, counted(quote.versions, "version"), when(quote.updated_at)])),
  ];
}

export class Quotes {
  /** @type {Records<Schemas["QuoteSummary"]>} */
  #list = new Records("quotes", entry, (isFiltered) =>
    isFiltered
      ? empty("No quote matches", "Try other words.")
      : empty("No quotes yet", "Price a tower, then choose Save quote."),
  );
  /** @type {Form<Record<string, string>>} */
  #filter = new Form({}, () => void this.#list.load(this.#filter.root));
  #detail = h("div", { class: "outputs" });
  #faults = h("div");
  #latest = new Latest();
  /** The version that the address names. Without one, that on the table is open. */
  #version = "";

  /** @param {(quote: Countered, request: Schemas["PriceRequest"]) => unknown} counter */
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
  show(id, version = "") {
    // What was shown before must not be acted on while its successor is on its way.
    if (id !== this.#list.openId || version !== this.#version || !this.#detail.contains(document.activeElement))
      fill(this.#detail);
    [this.#list.openId, this.#version] = [id, version];
    this.element.classList.toggle("has-open", Boolean(id));
    void this.#list.load(this.#filter.root);
    this.#latest.cancel();
    fill(this.#faults);
    const advice = "Choose one to see its terms, counter it or compare its versions.";
    if (!id) return fill(this.#detail, h("div", { class: "card" }, empty("No quote is open", advice)));
    const back = h("a", { class: "back", href: "#quotes" }, "All quotes");
    void this.#latest.run(
      (signal) => read(`quotes/${encodeURIComponent(id)}`, version, signal),
      ({ quote, open, versions }) => {
        const compared = versions.length > 1 && comparison(quote.id, open.version, versions);
        fill(this.#detail, back, this.#terms(quote, open), compared, history(quote, open, versions));
        // The button that led here has gone, or is hidden with its view.
        const { activeElement: focused, body } = document;
        if (focused === body || !focused?.checkVisibility()) focus(this.#detail, "heading");
      },
      ({ faults }) => fill(this.#detail, back, problem(faults)),
    );
  }

  /**
   * @param {Schemas["Quote"]} quote
   * @param {Schemas["QuoteVersion"]} open
   */
  #terms(quote, open) {
    const { answer, version } = open;
    const isOnTable = version === quote.version;
    const { subject_premium: subject } = open.request;
    const facts = [
      quote.cedent,
      subject != null && `Subject premium ${typed(subject, "money")}`,
      `Version ${version} of ${quote.versions}`,
      `Priced ${when(open.priced_at)}`,
    ];
    const element = card(
      nameOf(quote),
      this.#actions(quote, open),
      h("p", { class: "facts" }, badge(isOnTable ? quote.status : "superseded"), listed(facts)),
      this.#faults,
      premiums(answer),
      warnings(answer.warnings, answer.layers),
      method(answer.method, answer.layers),
    );
    const heading = element.querySelector("h2");
    heading?.setAttribute("tabindex", "-1");
    heading?.setAttribute("data-id", "heading");
    return element;
  }

  /**
   * @param {Schemas["Quote"]} quote
   * @param {Schemas["QuoteVersion"]} open
   */
  #actions(quote, { version, request, total }) {
    const { status } = quote;
    const [isOnTable, isLive] = [version === quote.version, status === "draft" || status === "offered"];
    const setStatus = (/** @type {Schemas["QuoteStatus"]} */ status) => () =>
      this.#amend(quote, { status, version }, `The quote is ${status}`);
    const bind = async () => {
      const price =
        total.quoted_premium == null
          ? "Not every layer has a quote."
          : ["Its quotes come to ", figure(total.quoted_premium), "."];
      const warning = h(
        "p",
        {},
        `Version ${version} of ${nameOf(quote)} will be frozen. This cannot be undone. `,
        price,
      );
      if (await ask("Bind this quote?", [warning], "Bind")) await setStatus("bound")();
    };
    const everything = () =>
      this.#attempt(async () =>
        download(
          await (await send(`quotes/${quote.id}/export?format=xlsx`)).blob(),
          `${nameOf(quote)}, all versions.xlsx`,
        ),
      );
    const putOnTable = () => this.#amend(quote, { version }, `Version ${version} is on the table`);
    return [
      button("Export", everything, { title: "Every version, with notes and technical figures" }),
      isOnTable && button("Quote sheet", () => askForSheet(quote)),
      !isOnTable && status !== "bound" && button("Put on the table", putOnTable),
      isOnTable && isLive && button("Decline", setStatus("declined")),
      isOnTable && (status === "draft" || status === "declined") && button("Offer", setStatus("offered")),
      isLive && button("Bind", bind),
      status !== "bound" && button("Counter", () => this.counter({ ...quote, version }, request), { class: "primary" }),
    ];
  }

  /**
   * @param {Schemas["Quote"]} quote
   * @param {Schemas["QuoteAmendment"]} body
   * @param {string} done
   */
  #amend(quote, body, done) {
    return this.#attempt(async () => {
      await send(`quotes/${quote.id}`, { method: "PATCH", body, headers: { "If-Match": `"${quote.revision}"` } });
      toast(done);
      this.show(this.#list.openId, this.#version);
    });
  }

  /** @param {() => Promise<void>} work */
  async #attempt(work) {
    try {
      await work();
    } catch (error) {
      const { type, faults } = Refusal.from(error);
      const isStale = type === "urn:cession:stale";
      if (isStale) this.show(this.#list.openId, this.#version);
      const detail = "Someone changed this quote meanwhile, so nothing was done. This is how it stands now.";
      fill(this.#faults, problem(isStale ? [{ pointer: "", detail }] : faults));
    }
  }
}

/**
 * @param {string} path
 * @param {string} version
 * @param {AbortSignal} signal
 */
async function read(path, version, signal) {
  const [quote, versions, named] = await Promise.all([
    /** @type {Promise<Schemas["Quote"]>} */ (json(path, { signal })),
    /** @type {Promise<Schemas["QuoteVersionSummary"][]>} */ (everyPage(`${path}/versions?limit=500`, signal)),
    version &&
      /** @type {Promise<Schemas["QuoteVersion"]>} */ (json(`${path}/versions/${Number(version)}`, { signal })),
  ]);
  return { quote, versions: versions.toReversed(), open: named || quote };
}

/**
 * @param {Schemas["Quote"]} quote
 * @param {Schemas["QuoteVersion"]} open
 * @param {Schemas["QuoteVersionSummary"][]} versions
 */
function history(quote, open, versions) {
  const rows = versions.map(({ version, note, priced_at, total }) => [
    [
      version === open.version
        ? `Version ${version}`
        : h("a", { href: `#quotes/${quote.id}/${version}` }, `Version ${version}`),
      " ",
      version === quote.version && (quote.status === "bound" ? badge("bound") : badge("on the table", "offered")),
      h("small", {}, when(priced_at)),
    ],
    note,
    figure(total.premium, total.premium_error),
    figure(total.quoted_premium),
    standing(total.quoted_ratio),
  ]);
  return card("Versions", [], table(["Version", "<Note", "Technical", "Quoted", "Of technical"], rows));
}

/** @param {Schemas["Quote"]} quote */
async function askForSheet(quote) {
  const [form, faults] = [new Form({ format: "html" }), h("div")];
  const fields = h(
    "div",
    { class: "fields" },
    form.select(
      "/format",
      "Form",
      { html: "A page to print or save as PDF", xlsx: "An Excel workbook" },
      { wide: true },
    ),
    form.checkbox("/technical", "Show technical premiums and their basis"),
  );
  const submit = async () => {
    try {
      const sheet = await (await send(`quotes/${quote.id}/sheet?${new URLSearchParams(form.root)}`)).blob();
      // Where the browser opens no new tab, the page is saved as a file.
      const isOpened = form.root.format === "html" && open(URL.createObjectURL(sheet));
      if (!isOpened) download(sheet, `${nameOf(quote)}.${form.root.format}`);
      return true;
    } catch (error) {
      fill(faults, problem(Refusal.from(error).faults));
      return false;
    }
  };
  const words = note(
    "One page for the other side: the terms on the table, their quotes and the tower. It has no notes.",
  );
  await ask("Quote sheet", [words, fields, faults], "Make the sheet", submit);
}
