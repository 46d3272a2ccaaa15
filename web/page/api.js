// Calls to the service's public API.

import { ask, h, toast } from "./dom.js";

/** @import { Schemas } from "../client/cession.js" */

const KEY = "cession-key";

export const hasKey = () => sessionStorage.getItem(KEY) !== null;

/** A request that was not answered, by the service or for want of it. */
export class Refusal extends Error {
  /** @param {Pick<Schemas["Problem"], "detail"> & Partial<Schemas["Problem"]>} problem */
  constructor({ detail, type = "", errors = [{ pointer: "", detail }], choices = [] }) {
    super(detail);
    this.type = type;
    this.faults = errors;
    this.choices = choices;
  }

  /** @param {unknown} error */
  static from(error) {
    if (error instanceof Refusal) return error;
    reportError(error);
    return new Refusal({ detail: "The page could not show this answer. Reload it and try again." });
  }
}

/** @type {Promise<boolean> | undefined} */
let asking;
let hasDeclined = false;

/**
 * Calls that are refused together share one dialog.
 * @param {string} reason
 */
export function askForKey(reason) {
  const input = h("input", { type: "password", autocomplete: "off", required: true, pattern: "\\s*[!-~]+\\s*" });
  const field = h("label", { class: "field" }, h("span", { class: "label" }, "API key"), input);
  const note = h("p", { class: "note" }, "It is kept in this tab only, until you close it.");
  asking ??= ask("Enter your key", [h("p", {}, reason), field, note], "Use key").then((isGiven) => {
    if (isGiven) sessionStorage.setItem(KEY, input.value.trim());
    [asking, hasDeclined] = [undefined, !isGiven];
    return isGiven;
  });
  return asking;
}

/**
 * @typedef {object} Call
 * @property {string} [method] POST if there is a body, and else GET.
 * @property {unknown} [body] A file, or what is sent as JSON.
 * @property {Record<string, string>} [headers]
 * @property {AbortSignal} [signal]
 */

/**
 * @param {string} path Relative, so that the page works behind a prefix.
 * @param {Call} call
 * @returns {Promise<Response>}
 */
export async function send(path, call = {}) {
  const { body, signal, method = body === undefined ? "GET" : "POST" } = call;
  const [key, headers] = [sessionStorage.getItem(KEY), new Headers(call.headers)];
  if (key) headers.set("Authorization", `Bearer ${key}`);
  if (body) headers.set("Content-Type", body instanceof Blob ? "application/octet-stream" : "application/json");
  const sent = { method, headers, signal, body: body instanceof Blob ? body : JSON.stringify(body) };
  const response = await fetch(path, sent).catch(() => {
    throw new Refusal({ detail: "The service cannot be reached. Check your connection and try again." });
  });
  if (response.ok) return response;
  if (response.status === 401) {
    const reason = key ? "That key is unknown or revoked." : "This service needs a key. Ask whoever runs it for one.";
    if (key !== sessionStorage.getItem(KEY) || (!hasDeclined && (await askForKey(reason)))) return send(path, call);
    throw new Refusal({ detail: "This service needs a key. Choose Key, at the top of the page, to enter one." });
  }
  const isProblem = response.headers.get("Content-Type")?.startsWith("application/problem+json");
  throw new Refusal(
    isProblem ? await response.json() : { detail: `The service answered ${response.status}. Try again.` },
  );
}

/**
 * @template T
 * @param {string} path
 * @param {Call} [call]
 * @returns {Promise<T>}
 */
export async function json(path, call) {
  return (await send(path, call)).json();
}

/**
 * All the items of a list that comes in pages.
 * @param {string} path With a query.
 * @param {AbortSignal} signal
 * @returns {Promise<unknown[]>}
 */
export async function everyPage(path, signal) {
  const all = [];
  for (let after = ""; ;) {
    /** @type {{ items: unknown[], next?: string | null }} */
    const { items, next } = await json(path + after, { signal });
    all.push(...items);
    if (!next) return all;
    after = `&after=${encodeURIComponent(next)}`;
  }
}

/** Keeps a slow old answer from replacing a newer one. */
export class Latest {
  #controller = new AbortController();

  cancel() {
    this.#controller.abort();
  }

  /**
   * Cancels the work before it. Neither `show` nor `refuse` is called once this work is cancelled in its turn.
   * @template T
   * @param {(signal: AbortSignal) => Promise<T>} work
   * @param {(result: T) => void} show
   * @param {(refusal: Refusal) => void} refuse
   */
  async run(work, show, refuse) {
    this.cancel();
    const { signal } = (this.#controller = new AbortController());
    try {
      const result = await work(signal);
      if (!signal.aborted) show(result);
    } catch (error) {
      if (!signal.aborted) refuse(Refusal.from(error));
    }
  }
}

/** Gives a body the same idempotency key each time, so that a second try stores nothing twice. */
export function idempotent() {
  let [last, key] = ["", ""];
  return (/** @type {unknown} */ body) => {
    if (JSON.stringify(body) !== last)
      [last, key] = [JSON.stringify(body), crypto.getRandomValues(new Uint32Array(4)).join("-")];
    return { "Idempotency-Key": key };
  };
}

/**
 * The key itself is never copied.
 * @param {string} route
 * @param {unknown} request
 */
export async function copyAsCurl(route, request) {
  const quoted = (/** @type {string} */ text) => `'${text.replaceAll("'", "'\\''")}'`;
  const lines = [
    `curl ${quoted(new URL(route, location.href).href)}`,
    "-H 'Content-Type: application/json'",
    hasKey() && '-H "Authorization: Bearer $CESSION_KEY"',
    `-d ${quoted(JSON.stringify(request))}`,
  ];
  const command = lines.filter(Boolean).join(" \\\n  ");
  try {
    await navigator.clipboard.writeText(command);
    toast("Copied as curl");
  } catch {
    // Browsers keep the clipboard from pages that are served without TLS.
    const text = h("textarea", { readonly: true, rows: 10, "aria-label": "Command" }, command);
    void ask("Copy this command", [text], "Done");
    text.select();
  }
}
