// Tabs that follow the ARIA pattern. Only the open one asks the service anything.

import { button, h } from "./dom.js";

/** @typedef {{ title: string, element: HTMLElement, update(): void, outdate(): void }} Panel */

export class Tabs {
  /** @param {[Panel, ...Panel[]]} panels */
  constructor(panels) {
    this.panels = panels;
    this.current = panels[0];
    this.tabs = panels.map(({ title, element }, i) => {
      element.id = `panel-${i}`;
      element.setAttribute("role", "tabpanel");
      element.setAttribute("aria-label", title);
      return button(title, () => this.open(title), { role: "tab", "aria-controls": element.id });
    });
    const list = h("div", { role: "tablist", "aria-label": "Questions" }, this.tabs);
    list.addEventListener("keydown", (event) => {
      const at = panels.indexOf(this.current);
      const next = { ArrowRight: (at + 1) % panels.length, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
      if (next === undefined) return;
      event.preventDefault();
      this.open(panels.at(next)?.title ?? "");
    });
    this.element = h(
      "section",
      { class: "card tabs" },
      list,
      panels.map((panel) => panel.element),
    );
    this.#mark();
  }

  /** @param {string} title */
  open(title) {
    this.current.outdate();
    this.current = this.panels.find((panel) => panel.title === title) ?? this.current;
    this.#mark();
    this.tabs[this.panels.indexOf(this.current)]?.focus();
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
