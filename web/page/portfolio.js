// Where the losses come from: a model that the user describes, or a loss file.

import { Latest, json, send } from "./api.js";
import { button, card, fill, h } from "./dom.js";
import { Form, problem } from "./form.js";
import { modelFields } from "./model.js";
import { brief, counted, spoken, when } from "./numbers.js";
import { Reading } from "./reading.js";
import { warnings } from "./reports.js";

/** @import { Refusal } from "./api.js" */
/** @import { Schemas } from "../client/cession.js" */

/** How many of a label's values are listed. */
const SHOWN = 8;

export class Portfolio {
  /**
   * The account of the file in use, if one is.
   * @type {Schemas["StoredPortfolio"] | undefined}
   */
  stored;
  /**
   * The file last used, which can be fitted again after a model has taken its place.
   * @type {Schemas["StoredPortfolio"] | undefined}
   */
  lastStored;
  #body = h("div", { class: "stack" });
  #status = h("div", { class: "stack" });
  #earlier = h("div", { class: "fields" });
  element = card("Portfolio", [], this.#body);
  #showsFile = false;
  #uploads = new Latest();
  #listing = new Latest();
  #reading = new Reading(() => this.#upload());
  /** @type {File | undefined} */
  #file;
  /** @type {Schemas["Portfolio"]} */
  #model;

  /**
   * @param {Form<Schemas["PriceRequest"]>} form
   * @param {() => void} fit Turns to the fit of the file.
   */
  constructor(form, fit) {
    this.form = form;
    this.fit = fit;
    this.#model = form.root.portfolio;
    this.element.addEventListener("dragover", (event) => {
      event.preventDefault();
      this.element.classList.add("dragging");
    });
    this.element.addEventListener("dragleave", () => this.element.classList.remove("dragging"));
    this.element.addEventListener("drop", (event) => {
      event.preventDefault();
      this.element.classList.remove("dragging");
      this.choose(event.dataTransfer?.files[0]);
    });
  }

  /** Follows the request, after it was replaced from outside. */
  reset() {
    const { portfolio } = this.form.root;
    [this.stored, this.#showsFile] = [undefined, portfolio.type === "stored"];
    this.#file = undefined;
    this.#uploads.cancel();
    fill(this.#status);
    this.#draw();
    if (portfolio.type === "stored")
      this.#receive((signal) => json(`portfolios/${encodeURIComponent(portfolio.id)}`, { signal }));
  }

  /**
   * @param {Schemas["Portfolio"]} portfolio
   * @param {Schemas["StoredPortfolio"]} [stored]
   */
  use(portfolio, stored) {
    if (this.form.root.portfolio.type !== "stored") this.#model = this.form.root.portfolio;
    if (!stored) this.#uploads.cancel();
    this.form.root.portfolio = portfolio;
    this.form.dropDrafts("/portfolio");
    [this.stored, this.lastStored, this.#showsFile] = [stored, stored ?? this.lastStored, Boolean(stored)];
    fill(this.#status);
    this.#draw();
    this.form.changed();
  }

  #draw() {
    const toModel = () => this.use(this.form.root.portfolio.type === "stored" ? this.#model : this.form.root.portfolio);
    const toFile = () => {
      if (this.lastStored) return this.use({ type: "stored", id: this.lastStored.id }, this.lastStored);
      this.#showsFile = true;
      this.#draw();
    };
    const source = h(
      "div",
      { class: "segments", role: "group", "aria-label": "Source of losses" },
      button("Model", toModel, { "aria-pressed": String(!this.#showsFile) }),
      button("Loss file", toFile, { "aria-pressed": String(this.#showsFile) }),
    );
    fill(this.#body, source, this.#showsFile ? this.#fileFields() : modelFields(this.form, (model) => this.use(model)));
    if (this.#showsFile) this.#listEarlier();
  }

  #fileFields() {
    const onchange = () => {
      this.choose(input.files?.[0]);
      input.value = "";
    };
    const input = h("input", { type: "file", class: "unseen", "data-id": "file", onchange });
    const sample = () =>
      this.#uploads.run(
        async (signal) => (await send("page/claims.csv", { signal })).blob(),
        (claims) => this.choose(new File([claims], "Sample claims.csv")),
        (refusal) => fill(this.#status, problem(refusal.faults)),
      );
    const kinds = h("small", {}, "Claims, years, events or a profile · CSV, Excel, Parquet");
    return [
      h("label", { class: "drop" }, input, h("strong", {}, "Drop a loss file, or choose one"), kinds),
      !this.stored && !this.#file && button("Try a sample claims listing", sample, { class: "link" }),
      this.#status,
      this.stored
        ? this.#account(this.stored)
        : this.form.root.portfolio.type !== "stored" &&
          h("p", { class: "note" }, "Prices follow the model until a file is read."),
      this.#file && this.#reading.options(),
      this.#earlier,
    ];
  }

  /** @param {Schemas["StoredPortfolio"]} stored */
  #account(stored) {
    const { rows, years, expected_annual_loss: mean } = stored;
    const facts = [
      rows != null && counted(rows, "row"),
      years != null && counted(years, "year"),
      mean != null && `${brief(mean)} of losses a year`,
    ];
    const columns = stored.columns.filter((column) => !["unused", "label"].includes(column.read_as));
    return h(
      "div",
      { class: "stack" },
      h("p", {}, h("strong", {}, stored.name ?? "Stored portfolio"), h("small", {}, facts.filter(Boolean).join(" · "))),
      h(
        "dl",
        { class: "pairs" },
        columns.flatMap(({ name, read_as }) => [h("dt", {}, spoken(read_as)), h("dd", {}, name)]),
      ),
      Object.entries(stored.labels ?? {}).map(([name, values]) =>
        h("p", { class: "note" }, `${spoken(name)}: ${values.slice(0, SHOWN).join(", ")}${values[SHOWN] ? ", …" : ""}`),
      ),
      stored.left_out.map(({ rows, reason, first_row }) =>
        h(
          "p",
          { class: "note" },
          `Left out: ${counted(rows, "row")} from row ${first_row} (${spoken(reason).toLowerCase()}).`,
        ),
      ),
      stored.warnings.flatMap((doubt) => [warnings([doubt]), this.#file && this.#reading.choices(doubt.choices)]),
      stored.type === "year_losses" && button("Fit a model to these losses", this.fit),
    );
  }

  #listEarlier() {
    const show = (/** @type {Schemas["Page_StoredPortfolio"]} */ { items }) => {
      const others = items.filter(({ id }) => id !== this.stored?.id);
      const choices = Object.fromEntries(
        others.map(({ id, name, created_at }) => [id, `${name ?? "Unnamed"}, ${when(created_at)}`]),
      );
      const take = (/** @type {string} */ id) => {
        this.#file = undefined;
        if (id)
          this.use(
            { type: "stored", id },
            items.find((item) => item.id === id),
          );
      };
      fill(
        this.#earlier,
        others.length > 0 &&
          new Form({}).select("/id", "Earlier files", { "": "Choose…", ...choices }, { wide: true, take }),
      );
    };
    void this.#listing.run(
      (signal) => json("portfolios?limit=100", { signal }),
      show,
      () => fill(this.#earlier),
    );
  }

  /** @param {File | undefined} file */
  choose(file) {
    if (!file) return;
    [this.#file, this.#showsFile] = [file, true];
    this.#reading.clear();
    this.#draw();
    this.#upload();
  }

  #upload() {
    const file = this.#file;
    if (!file) return;
    const query = new URLSearchParams([["name", file.name.slice(0, 200)], ...this.#reading.query()]);
    fill(
      this.#status,
      h("p", { class: "note", role: "status" }, `Reading ${file.name}…`),
      h("progress", { "aria-label": "Reading" }),
    );
    this.#receive((signal) => json(`portfolios?${query}`, { body: file, signal }));
  }

  /** @param {(signal: AbortSignal) => Promise<Schemas["StoredPortfolio"]>} work */
  #receive(work) {
    const refuse = (/** @type {Refusal} */ { faults, message, choices }) => {
      this.#reading.ask(message, faults);
      this.#draw();
      const rest = this.#reading.form.blame(faults);
      // A file that only needs an answer has nothing wrong with it.
      const words = choices?.length
        ? warnings([{ message: `${this.#file?.name}: ${message} Until then, prices are as before.` }])
        : problem([{ pointer: "", detail: "The file was not read, so prices are as before." }, ...rest]);
      fill(this.#status, words, this.#reading.choices(choices));
      // The file may have been chosen far down the page, in a submission.
      this.#status.scrollIntoView({ block: "nearest" });
      this.#reading.focus(choices);
    };
    void this.#uploads.run(work, (stored) => this.use({ type: "stored", id: stored.id }, stored), refuse);
  }
}
