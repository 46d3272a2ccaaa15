// A chart that the service draws at the width of its place. As an image, it can run nothing.

import { Latest, send } from "./api.js";
import { fill, h, prose } from "./dom.js";
import { layerNames, placed } from "./words.js";

/** @import { Request } from "./question.js" */

export class Chart {
  element = h("figure", { class: "chart" });
  #latest = new Latest();
  #url = "";
  #width = 0;
  #timer = 0;
  /** @type {{ route: string, request: Request | undefined } | undefined} */
  #wanted;

  /** @param {string} description */
  constructor(description) {
    this.description = description;
    new ResizeObserver(() => {
      clearTimeout(this.#timer);
      const width = this.element.clientWidth;
      if (width > 0 && Math.abs(width - this.#width) > 24) this.#timer = setTimeout(() => this.#draw(), 150);
    }).observe(this.element);
  }

  /**
   * @param {string} route
   * @param {Request | undefined} request
   */
  show(route, request) {
    this.#wanted = { route, request: structuredClone(request) };
    this.#draw();
  }

  /** What is shown no longer answers what is typed. */
  outdate() {
    this.#wanted = undefined;
    this.#latest.cancel();
    this.element.classList.add("stale");
  }

  /** @param {string} [reason] */
  clear(reason) {
    this.outdate();
    this.#replace(reason ? h("p", { class: "empty" }, prose(reason)) : null, "");
  }

  #draw() {
    this.#width = this.element.clientWidth;
    if (!this.#wanted || this.#width === 0) return;
    const { route, request } = this.#wanted;
    const path = `${route}?width=${Math.min(Math.max(this.#width, 280), 2000)}`;
    void this.#latest.run(
      async (signal) => (await send(path, { body: request, signal, headers: { Accept: "image/svg+xml" } })).blob(),
      (svg) => {
        const url = URL.createObjectURL(svg);
        const save = h(
          "a",
          { href: url, download: `${route}.svg`, "data-id": "save", "aria-label": `Save as SVG: ${this.description}` },
          "Save as SVG",
        );
        this.#replace([h("img", { src: url, alt: this.description }), save], url);
      },
      ({ faults }) => {
        const [fault] = placed(faults, { layers: layerNames(request?.layers ?? []) });
        this.clear(`${this.description} cannot be drawn. ${fault?.place && `${fault.place}: `}${fault?.detail}`);
      },
    );
  }

  /**
   * @param {HTMLElement | HTMLElement[] | null} content
   * @param {string} url
   */
  #replace(content, url) {
    const old = this.#url;
    // The old image may still be loading.
    setTimeout(() => URL.revokeObjectURL(old), 5000);
    this.#url = url;
    this.element.classList.remove("stale");
    fill(this.element, content);
  }
}
