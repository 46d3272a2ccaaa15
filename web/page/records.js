// A list of records that comes in pages, beside the one that is open.

import { Latest, json } from "./api.js";
import { button, fill, h } from "./dom.js";
import { problem } from "./form.js";

/** @import { Child } from "./dom.js" */

/** @template {{ id: string }} Item */
export class Records {
  element = h("div", { class: "records" });
  /** @type {Item[]} */
  items = [];
  openId = "";
  #latest = new Latest();

  /**
   * @param {string} path
   * @param {(item: Item) => Child[]} describe
   * @param {(isFiltered: boolean) => Child} whenEmpty
   */
  constructor(path, describe, whenEmpty) {
    this.path = path;
    this.describe = describe;
    this.whenEmpty = whenEmpty;
  }

  /**
   * @param {Record<string, string>} filter
   * @param {string} [after] Adds the page after this to those shown.
   */
  load(filter, after) {
    const limit = String(after ? 50 : Math.min(Math.max(this.items.length, 50), 500));
    const query = new URLSearchParams({ ...filter, limit, ...(after && { after }) });
    const show = (/** @type {{ items: Item[], next?: string | null }} */ { items, next }) => {
      this.items = after ? [...this.items, ...items] : items;
      const links = this.items.map((item) =>
        h(
          "a",
          { href: `#${this.path}/${item.id}`, "data-id": item.id, "aria-current": item.id === this.openId && "true" },
          this.describe(item),
        ),
      );
      const more = next && button("Show more", () => this.load(filter, next), { class: "link" });
      fill(this.element, links.length > 0 ? links : this.whenEmpty(Object.keys(filter).length > 0), more);
    };
    return this.#latest.run(
      (signal) => json(`${this.path}?${query}`, { signal }),
      show,
      ({ faults }) => fill(this.element, problem(faults)),
    );
  }
}
