// Tabs that follow the ARIA pattern, and may hold further tabs. Only the open one asks the service anything.

import { button, h } from "./dom.js";

/** @typedef {{ title: string, element: HTMLElement, update(): void, outdate(): void }} Panel */

let serial = 0;

export class Tabs {
  /**
   * @param {string} title
   * @param {[Panel, ...Panel[]]} panels
   */
  constructor(title, panels) {
    this.title = title;
    this.panels = panels;
    this.current = panels[0];
    this.tabs = panels.map(({ title, element }) => {
      element.id = `panel-${++serial}`;
      element.setAttribute("role", "tabpanel");
      element.setAttribute("aria-label", title);
      return button(title, () => this.open(title), { role: "tab", "aria-controls": element.id });
    });
    const list = h("div", { role: "tablist", "aria-label": title }, this.tabs);
    list.addEventListener("keydown", (event) => {
      const at = panels.indexOf(this.current);
      const next = { ArrowRight: (at + 1) % panels.length, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
      if (next === undefined) return;
      event.preventDefault();
      this.open(panels.at(next)?.title ?? "");
    });
    const elements = panels.map((panel) => panel.element);
    this.element = h("section", { class: "stack tabs" }, list, elements);
    this.#mark();
  }

  /** @param {string} title Of a panel here, or further in. */
  open(title) {
    this.current.outdate();
    this.select(title)?.focus();
    this.update();
  }

  /**
   * Shows the panel, and asks nothing.
   * @param {string} title
   * @returns {HTMLElement | undefined} Its tab.
   */
  select(title) {
    for (const [i, panel] of this.panels.entries()) {
      const tab = panel.title === title ? this.tabs[i] : panel instanceof Tabs && panel.select(title);
      if (!tab) continue;
      this.current = panel;
      this.#mark();
      return tab;
    }
  }

  update() {
    this.current.update();
  }

  outdate() {
    this.panels.forEach((panel) => panel.outdate());
  }

  #mark() {
    this.panels.forEach((panel, i) => {
      const isOpen = panel === this.current;
      panel.element.hidden = !isOpen;
      this.tabs[i]?.setAttribute("aria-selected", String(isOpen));
      this.tabs[i]?.setAttribute("tabindex", isOpen ? "0" : "-1");
    });
  }
}
