// The tower as a picture, what it does to the year's losses, and the figures behind its premiums.

import { Chart } from "./chart.js";
import { fill, h } from "./dom.js";
import { recoveries } from "./reports.js";

/** @import { Pricing } from "./pricing.js" */

const RETURN_PERIODS = [2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500];

export class Overview {
  title = "Overview";
  #tower = new Chart("The tower");
  #exceedance = new Chart("The chart of gross and net losses");
  #figures = h("div", { class: "stack" });
  element = h(
    "div",
    { class: "stack" },
    h("div", { class: "halves" }, this.#tower.element, this.#exceedance.element),
    this.#figures,
  );

  /** @param {Pricing} pricing */
  constructor(pricing) {
    this.pricing = pricing;
  }

  outdate() {
    this.#tower.outdate();
    this.#exceedance.outdate();
    this.#figures.classList.add("stale");
  }

  update() {
    const { report, form, isPricing } = this.pricing;
    if (isPricing) return;
    this.#figures.classList.remove("stale");
    fill(
      this.#figures,
      report ? recoveries(report) : h("p", { class: "empty" }, "The charts follow once the tower is priced."),
    );
    if (!report) return [this.#tower, this.#exceedance].forEach((chart) => chart.clear());
    this.#tower.show("price", { ...form.root, levels: undefined, programme: undefined });

    // A table says nothing of return periods beyond its own length.
    const longest = report.method.type === "table" ? (report.method.years ?? 0) : Infinity;
    const levels = RETURN_PERIODS.filter((years) => years <= longest).map((years) => 1 - 1 / years);
    const { portfolio, layers, subject_premium, method } = form.root;
    if (levels.length < 2) this.#exceedance.clear("The table has too few years to show losses by return period.");
    else this.#exceedance.show("price", { portfolio, layers, subject_premium, method, programme: true, levels });
  }
}
