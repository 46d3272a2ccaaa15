// How a loss file is to be read: its options, and the choices that would settle a doubt about it.

import { button, h } from "./dom.js";
import { Form } from "./form.js";
import { spoken } from "./numbers.js";

/** @import { Schemas } from "../client/cession.js" */
/** @typedef {Schemas["ReadingChoice"]} Choice */

/** These are always shown. */
const USUAL = ["years", "year_start", "sheet", "range", "decimal", "date_order", "claim_rows", "skip"];
const TYPED = ["loss_columns", "date_column", "year_column", "rate_column", "exchange_rates", "where", "ignore"];

/** These are shown once the service has asked for them. */
const RARE = [
  ...["samples", "summary_id", "sample_type", "separator", "encoding", "header_row", "last_row"],
  ...["latest_of", "fill_down", "without", "subtract", "abbreviations"],
  ...["day", "time", "weight", "sd", "exposure", "claim", "event", "as_at", "currency"].map((role) => `${role}_column`),
  ...["sum_insured", "share", "total_sum_insured", "premium", "risks"].map((role) => `${role}_column`),
];

/** A risk profile needs these. */
const OF_PROFILE = ["loss_ratio", "swiss_re"];

/** These have a field of their own, which serves better than a choice with a gap. */
const WITH_FIELDS = ["years", ...OF_PROFILE];

/** Stands between several conditions, which the service takes one by one. */
const AND = " & ";
const CONDITIONS = ["where", "without", "subtract"];

export class Reading {
  form = new Form(/** @type {Record<string, string | number>} */ ({}));
  #isOpen = false;
  /** @type {HTMLElement | undefined} */
  #fields;

  /** @param {() => void} read Sends the file again. */
  constructor(read) {
    this.read = read;
  }

  clear() {
    [this.form.root, this.#isOpen] = [{}, false];
  }

  /** @returns {[string, string][]} */
  query() {
    return Object.entries(this.form.root).flatMap(([name, value]) => {
      const values = CONDITIONS.includes(name) ? String(value).split(AND) : [String(value)];
      return values.filter(Boolean).map((each) => /** @type {[string, string]} */ ([name, each]));
    });
  }

  /**
   * Opens the fields that a refusal names.
   * @param {string} message
   * @param {Schemas["Fault"][]} faults
   */
  ask(message, faults) {
    const isAsked = (/** @type {string} */ name) =>
      message.includes(`\`${name}\``) || faults.some(({ pointer }) => pointer === `/${name}`);
    const asked = [...USUAL, ...TYPED, ...RARE, ...OF_PROFILE].filter(isAsked);
    for (const name of asked) this.form.root[name] ??= "";
    this.#isOpen ||= asked.length > 0;
  }

  /**
   * A button for each choice, with a field for each number that it lacks.
   * @param {Choice[] | undefined} choices
   */
  choices(choices = []) {
    const hasField = (/** @type {Choice} */ { option, value }) => WITH_FIELDS.includes(option) && value === "?";
    const offers = choices.filter((choice) => !hasField(choice)).map((choice) => this.#offer(choice));
    return offers.length > 0 && h("div", { class: "stack", role: "group", "aria-label": "Choices" }, offers);
  }

  /**
   * Turns to the first field that a refusal needs filled in.
   * @param {Choice[] | undefined} choices
   */
  focus(choices = []) {
    const asked = choices.find(({ option, value }) => WITH_FIELDS.includes(option) && value === "?");
    const field = asked && this.#fields?.querySelector(`[data-id="/${asked.option}"]`);
    if (field instanceof HTMLElement) field.focus({ preventScroll: true });
  }

  /** @param {Choice} choice */
  #offer({ option, value, meaning }) {
    const parts = value.split(",").map((part) => {
      const isOpen = part === "?" || (option === "exchange_rates" && part.endsWith(":?"));
      const input = isOpen ? h("input", { inputmode: "decimal", required: true, autocomplete: "off" }) : undefined;
      const label = part === "?" ? spoken(option) : `Value of 1 ${part.slice(0, -2)}`;
      const field = input && h("label", { class: "field" }, h("span", { class: "label" }, label), input);
      return { field, text: () => (input ? part.slice(0, -1) + input.value.trim() : part) };
    });
    const onsubmit = (/** @type {Event} */ event) => {
      event.preventDefault();
      const [chosen, earlier] = [parts.map(({ text }) => text()).join(","), this.form.root[option]];
      this.form.root[option] = CONDITIONS.includes(option) && earlier ? `${earlier}${AND}${chosen}` : chosen;
      this.read();
    };
    const submit = h("button", { type: "submit" }, meaning.replaceAll("`", ""));
    return h(
      "form",
      { class: "stack", onsubmit },
      parts.map(({ field }) => field),
      submit,
    );
  }

  options() {
    const [form, blank, skipped] = [this.form, "Auto", String(this.form.root.skip ?? "")];
    const fields = h(
      "div",
      { class: "fields" },
      "loss_ratio" in form.root && form.number("/loss_ratio", "Loss ratio", "percent", { blank: "Required" }),
      "swiss_re" in form.root && form.text("/swiss_re", "Swiss Re curve", { blank: "Required" }),
      form.text("/years", "Years covered", { blank }),
      form.text("/year_start", "Years begin on", { blank: "01-01" }),
      form.text("/sheet", "Sheets", { blank }),
      form.text("/range", "Cells", { blank: "All, or A4:D20" }),
      form.select("/decimal", "Decimal mark", { "": blank, point: "Point", comma: "Comma" }),
      form.select("/date_order", "Dates", { "": blank, dmy: "Day first", mdy: "Month first", ymd: "Year first" }),
      form.select("/claim_rows", "Rows of one claim", { "": "Ask", add: "Add them", latest: "Keep the latest" }),
      form.select("/skip", "Leave out", {
        "": "Nothing",
        negative: "Negative",
        empty: "Empty",
        "negative,empty": "Both",
        isolated: "Isolated years",
        copies: "Copies",
        ...(skipped.includes(",") && { [skipped]: skipped.replaceAll(",", ", ") }),
      }),
      ["loss_columns", "date_column", "year_column", "rate_column"].map((name) =>
        form.text(`/${name}`, spoken(name), { blank }),
      ),
      form.text("/exchange_rates", "Exchange rates", { blank: "EUR:1,USD:0.9" }),
      form.text("/where", "Only rows with", { blank: `Peril:wind${AND}Zone:1` }),
      form.text("/ignore", "Columns to pass over", { blank: "None" }),
      RARE.filter((name) => name in form.root).map((name) => form.text(`/${name}`, spoken(name), { blank })),
    );
    this.#fields = fields;
    const body = h("div", { class: "stack" }, fields, button("Read the file again", this.read));
    return h("details", { open: this.#isOpen }, h("summary", {}, "How to read the file"), body);
  }
}
