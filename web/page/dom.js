// Elements are built from nodes and strings, never from markup, so users' text stays text.

import { label } from "./words.js";

/** @typedef {Node | string | null | undefined | false} Child */
/** @typedef {Record<string, string | number | boolean | null | undefined | ((event: Event) => unknown)>} Attributes */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes] A function under `onclick` or the like is a listener.
 * @param {...(Child | Child[])} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, String(value));
  }
  fill(element, ...children);
  return element;
}

/**
 * Replaces the children. If that removes the control in focus, its successor with the same `data-id` takes the focus.
 * @param {Element} element
 * @param {...(Child | Child[])} children
 */
export function fill(element, ...children) {
  const focused = element.contains(document.activeElement) && document.activeElement?.getAttribute("data-id");
  element.replaceChildren(...children.flat().filter((child) => child !== false && child != null));
  if (focused) focus(element, focused);
}

/**
 * @param {Element} within
 * @param {string} id
 */
export function focus(within, id) {
  const control = within.querySelector(`[data-id="${CSS.escape(id)}"]`);
  if (control instanceof HTMLElement) control.focus();
}

/**
 * @param {string} label
 * @param {() => unknown} onclick
 * @param {Attributes} [attributes]
 */
export function button(label, onclick, attributes = {}) {
  return h("button", { type: "button", "data-id": label, onclick: () => onclick(), ...attributes }, label);
}

/**
 * @param {string} title
 * @param {Child[]} actions
 * @param {...(Child | Child[])} children
 */
export function card(title, actions, ...children) {
  const head = h("header", {}, h("h2", {}, title), h("div", { class: "actions" }, actions));
  return h("section", { class: "card", "aria-label": title }, head, ...children);
}

/**
 * The first column names each row. A heading that starts with `<` is of a column of words, which is set to the left.
 * @param {string[]} headings
 * @param {(Child | Child[])[][]} rows
 */
export function table(headings, rows) {
  const side = (/** @type {number} */ i) => (i === 0 || headings[i]?.startsWith("<") ? "words" : null);
  const names = headings.map((heading) => heading.replace(/^</, ""));
  const head = names.map((name, i) => h("th", { scope: "col", class: side(i) }, name));
  const body = rows.map((row) => {
    const cells = row.map((cell, i) =>
      i === 0
        ? h("th", { scope: "row" }, cell)
        : h("td", { class: side(i), "data-label": names[i] }, h("div", {}, cell)),
    );
    return h("tr", {}, cells);
  });
  const layout = headings.length > 3 ? "table wide" : "table";
  return h("div", { class: layout }, h("table", {}, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body)));
}

/**
 * @param {string} text
 * @param {string} [tone]
 */
export function badge(text, tone = text) {
  return h("span", { class: "badge", "data-tone": tone }, text);
}

/**
 * The service's messages put the names of fields between backticks, and tell a program what to send.
 * @param {string} message
 */
export function prose(message) {
  const spoken = (/** @type {string} */ words) => words.replace(/\bSend\b/g, "Give").replace(/\bsend\b/g, "give");
  return message.split("`").map((part, i) => (i % 2 ? label(part) || h("code", {}, part) : spoken(part)));
}

/**
 * @param {string} title
 * @param {string} advice
 */
export function empty(title, advice) {
  return h("div", { class: "empty" }, h("strong", {}, title), h("p", {}, advice));
}

let toastTimer = 0;

/** @param {string} message */
export function toast(message) {
  const element = document.getElementById("toast");
  element?.replaceChildren(message);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element?.replaceChildren(), 4000);
}

/**
 * Opens a dialog, which stays open until `submit` gives true or the user leaves it.
 * @param {string} title
 * @param {Child[]} children
 * @param {string} verb
 * @param {() => boolean | Promise<boolean>} [submit]
 * @returns {Promise<boolean>} Whether it was submitted.
 */
export function ask(title, children, verb, submit = () => true) {
  let isBusy = false;
  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    const isDone = await submit();
    isBusy = false;
    if (isDone) dialog.close("done");
  };
  const cancel = button("Cancel", () => dialog.close());
  const footer = h("footer", {}, cancel, h("button", { class: "primary" }, verb));
  const dialog = h("dialog", { "aria-label": title }, h("form", { onsubmit }, h("h2", {}, title), children, footer));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    });
  });
}

/**
 * @param {Blob} blob
 * @param {string} name
 */
export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
