// Fields that edit a request in place. Each knows its JSON pointer, so a refusal finds the field at fault, and terms
// that have no field are left as they are.

import { fill, h, prose } from "./dom.js";
import { ADVICE, isUnlimited, parse, spoken, typed } from "./numbers.js";
import { place } from "./words.js";

/** @import { Child } from "./dom.js" */
/** @import { Unit } from "./numbers.js" */
/** @import { Schemas } from "../client/cession.js" */

/**
 * @typedef {object} Options
 * @property {string} [blank] What it means to leave the field empty. Without this, it must be filled.
 * @property {boolean} [canBeUnlimited] Whether the word "unlimited" does as leaving it empty does.
 * @property {boolean} [wide]
 * @property {string} [suffix]
 * @property {number} [rows] Makes it a box of several lines.
 * @property {() => string} [show] The text for the value, in place of the usual one.
 * @property {(text: string) => string | undefined} [take] Stores the text's value, or says what is wrong with it.
 */

/**
 * One `type` of a tagged object.
 * @typedef {object} Variant
 * @property {string} label
 * @property {object} [start] Its other members, when it is first chosen.
 * @property {(at: string) => Child[]} [fields]
 */

/** @typedef {Record<string, unknown>} Members */

let serial = 0;

/** @template {object} [Root=object] */
export class Form {
  /**
   * Text that is no value, and why. It outlives a redrawing of its field.
   * @type {Map<string, [string, string]>}
   */
  #drafts = new Map();
  /** @type {Map<string, HTMLElement>} */
  #fields = new Map();
  /** @type {Map<string, () => void>} */
  #reshows = new Map();

  /**
   * @param {Root} root
   * @param {() => void} [changed]
   */
  constructor(root, changed = () => {}) {
    this.root = root;
    this.changed = changed;
  }

  /**
   * @param {string} pointer
   * @returns {unknown}
   */
  get(pointer) {
    const step = (/** @type {unknown} */ value, /** @type {string} */ name) =>
      /** @type {Members | null} */ (value)?.[name];
    return pointer.split("/").slice(1).reduce(step, this.root) ?? undefined;
  }

  /**
   * Makes the objects on the way, and removes those that `undefined` leaves empty.
   * @param {string} pointer
   * @param {unknown} value
   */
  set(pointer, value) {
    const cut = pointer.lastIndexOf("/");
    const [above, name] = [pointer.slice(0, cut), pointer.slice(cut + 1)];
    if (this.get(above) === undefined) this.set(above, {});
    const owner = /** @type {Members} */ (this.get(above));
    if (value !== undefined) owner[name] = value;
    else Reflect.deleteProperty(owner, name);
    if (Object.keys(owner).length === 0 && !/(^|\/\d+)$/.test(above)) this.set(above, undefined);
  }

  /**
   * Whether some field under `pointer` holds text that is no value.
   * @param {string} [pointer]
   */
  hasDrafts(pointer = "") {
    return [...this.#drafts.keys()].some((draft) => draft.startsWith(pointer));
  }

  /** @param {string} pointer */
  dropDrafts(pointer) {
    for (const draft of this.#drafts.keys()) if (draft.startsWith(pointer)) this.#drafts.delete(draft);
  }

  /**
   * Follows a value that another field has set.
   * @param {string} pointer
   */
  reshow(pointer) {
    this.#reshows.get(pointer)?.();
  }

  /**
   * Takes other values into the same root, to which others may hold on.
   * @param {object} values
   */
  refill(values) {
    for (const name of Object.keys(this.root)) Reflect.deleteProperty(this.root, name);
    Object.assign(this.root, values);
    this.dropDrafts("");
  }

  /**
   * @param {string} pointer
   * @param {string} label
   * @param {Options} [options]
   */
  text(pointer, label, options = {}, suffix = options.suffix) {
    const { blank, show = () => String(this.get(pointer) ?? "") } = options;
    const take = options.take ?? ((text) => void this.set(pointer, text || undefined));
    const oninput = () => {
      const text = input.value.trim();
      const fault = text === "" && blank === undefined ? "Fill this in." : take(text);
      if (fault) this.#drafts.set(pointer, [input.value, fault]);
      else this.#drafts.delete(pointer);
      mark(field, fault);
      this.changed();
    };
    const [draft, fault] = this.#drafts.get(pointer) ?? [];
    const attributes = { placeholder: blank, rows: options.rows, autocomplete: "off", spellcheck: "false", oninput };
    const input = options.rows ? h("textarea", { ...attributes, wrap: "off" }) : h("input", attributes);
    input.value = draft ?? show();
    this.#reshows.set(pointer, () => {
      this.#drafts.delete(pointer);
      input.value = show();
      mark(field, undefined);
    });
    const field = this.#field(pointer, label, input, options.wide, suffix);
    mark(field, fault);
    return field;
  }

  /**
   * @param {string} pointer
   * @param {string} label
   * @param {Unit} unit
   * @param {Options} [options]
   */
  number(pointer, label, unit, options = {}) {
    const show = () => {
      const value = this.get(pointer);
      return typeof value === "number" ? typed(value, unit) : String(value ?? "");
    };
    const take = (/** @type {string} */ text) => {
      const value = text === "" || (options.canBeUnlimited && isUnlimited(text)) ? undefined : parse(text, unit);
      return Number.isNaN(value) ? ADVICE[unit] : void this.set(pointer, value);
    };
    return this.text(pointer, label, { show, take, ...options }, unit === "percent" ? "%" : undefined);
  }

  /**
   * @param {string} pointer
   * @param {string} label
   * @param {Unit} unit
   */
  list(pointer, label, unit) {
    const show = () => /** @type {number[]} */ (this.get(pointer) ?? []).map((value) => typed(value, unit)).join(", ");
    const take = (/** @type {string} */ text) => {
      const values = parseList(text, unit);
      return values.some(Number.isNaN)
        ? `${ADVICE[unit]} Put a comma and a space between them.`
        : void this.set(pointer, values);
    };
    return this.text(pointer, label, { show, take, wide: true }, unit === "percent" ? "%" : undefined);
  }

  /**
   * @param {string} pointer
   * @param {string} label
   * @param {Record<string, string>} choices The words for each value. The first is the default, and "" leaves it out.
   * @param {{ wide?: boolean, take?: (value: string) => void }} [options]
   */
  select(pointer, label, choices, { wide, take = (value) => this.set(pointer, value || undefined) } = {}) {
    const current = this.get(pointer);
    const all =
      typeof current === "string" && !(current in choices) ? { ...choices, [current]: spoken(current) } : choices;
    const onchange = () => {
      take(select.value);
      this.changed();
    };
    const options = Object.entries(all).map(([value, words]) =>
      h("option", { value, selected: value === current }, words),
    );
    const select = h("select", { onchange }, options);
    return this.#field(pointer, label, select, wide);
  }

  /**
   * A choice of `type`, followed by the fields of that type.
   * @param {string} at
   * @param {string} label
   * @param {Record<string, Variant>} variants
   */
  variant(at, label, variants) {
    const type = () => String(this.get(`${at}/type`) ?? Object.keys(variants)[0]);
    const fields = h("div", { class: "contents" }, variants[type()]?.fields?.(at));
    /**
     * What was entered under each type, for a user who comes back to it.
     * @type {Map<string, unknown>}
     */
    const kept = new Map();
    const take = (/** @type {string} */ chosen) => {
      kept.set(type(), this.get(at));
      this.dropDrafts(`${at}/`);
      this.set(
        at,
        chosen ? (kept.get(chosen) ?? { type: chosen, ...structuredClone(variants[chosen]?.start) }) : undefined,
      );
      fill(fields, variants[chosen]?.fields?.(at));
    };
    const choices = Object.fromEntries(Object.entries(variants).map(([type, { label }]) => [type, label]));
    return h("div", { class: "contents" }, this.select(`${at}/type`, label, choices, { wide: true, take }), fields);
  }

  /**
   * @param {string} pointer
   * @param {string} label
   */
  checkbox(pointer, label) {
    const onchange = () => {
      this.set(pointer, input.checked || undefined);
      this.changed();
    };
    const input = h("input", { type: "checkbox", "data-id": pointer, checked: this.get(pointer) === true, onchange });
    return h("label", { class: "check wide" }, input, label);
  }

  /**
   * Shows each fault beside its field, in place of those shown before.
   * @template {Schemas["Fault"]} Fault
   * @param {Fault[]} faults
   * @returns {Fault[]} Those that have no field here.
   */
  blame(faults) {
    for (const [pointer, field] of this.#fields) {
      if (field.isConnected) mark(field, this.#drafts.get(pointer)?.[1]);
    }
    return faults.filter(({ pointer, detail }) => {
      const near = [
        pointer,
        `${pointer}/type`,
        `${pointer}/count`,
        pointer.replace(/\/\d+$/, ""),
        pointer.replace(/s(\/\d+)?$/, ""),
        pointer.replace(/quoted_rate_on_line$/, "quoted_premium"),
        pointer.replace(/(scope|exclusions|points)\/.*/, "$1"),
      ];
      const field = near.map((pointer) => this.#fields.get(pointer)).find((field) => field?.isConnected);
      if (!field) return true;
      // The service speaks of fractions, and this field of percentages.
      mark(field, field.querySelector(".suffix")?.textContent === "%" ? asPercentages(detail) : detail);
      field.closest("details")?.setAttribute("open", "");
      field.closest(".more")?.dispatchEvent(new Event("reveal"));
      return false;
    });
  }

  /**
   * @param {string} pointer
   * @param {string} label
   * @param {HTMLElement} control
   * @param {boolean} [wide]
   * @param {string} [suffix]
   */
  #field(pointer, label, control, wide, suffix) {
    const id = `field-${++serial}`;
    control.id = id;
    control.dataset.id = pointer;
    control.setAttribute("aria-describedby", suffix ? `${id}-unit ${id}-fault` : `${id}-fault`);
    const field = h(
      "div",
      { class: wide ? "field wide" : "field" },
      h("label", { class: "label", for: id }, label),
      h("div", { class: "control" }, control, suffix && h("span", { class: "suffix", id: `${id}-unit` }, suffix)),
      h("p", { class: "fault", id: `${id}-fault`, "aria-live": "polite" }),
    );
    this.#fields.set(pointer, field);
    return field;
  }
}

/**
 * @param {string} text
 * @param {Unit} unit
 */
export function parseList(text, unit) {
  const items = text.split(unit === "percent" ? /,\s+|[;/]/ : /,\s+|;/);
  return items.filter((item, i) => i === 0 || item.trim()).map((item) => parse(item.replace(/,$/, ""), unit));
}

/** @param {string} detail */
function asPercentages(detail) {
  const range = /^Must be (?:above|at least|below|at most) .*?\d\.(?=\s|$)/.exec(detail)?.[0];
  return range?.replace(/-?\d+(\.\d+)?(e-?\d+)?/g, (bound) => `${typed(Number(bound), "percent")}%`) ?? detail;
}

/**
 * @param {HTMLElement} field
 * @param {string | undefined} fault
 */
function mark(field, fault) {
  field.querySelector("input, select, textarea")?.setAttribute("aria-invalid", String(Boolean(fault)));
  const place = field.querySelector(".fault");
  if (place) fill(place, fault ? prose(fault) : null);
}

/**
 * Faults that have no field to stand beside.
 * @param {(Schemas["Fault"] & { place?: string })[]} faults
 * @param {...Child} after
 */
export function problem(faults, ...after) {
  const lines = faults.map((fault) =>
    h("p", {}, fault.pointer && h("strong", {}, `${fault.place ?? place(fault.pointer)}: `), prose(fault.detail)),
  );
  return faults.length > 0 ? h("div", { class: "problem", role: "alert" }, lines, after) : null;
}
