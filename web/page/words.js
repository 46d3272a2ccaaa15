// The service speaks to programs, of `layers/0` and what to send. The page speaks to a broker.

import { spoken, typed } from "./numbers.js";

/** @import { Schemas } from "../client/cession.js" */

/** A layer as it is typed, or as an answer gives it back. */
/** @typedef {Schemas["Layer"] & { terms?: string }} AnyLayer */

/** @type {Record<string, string>} */
const LABELS = {
  layers: "tower",
  principle: "premium principle",
  quoted_premium: "quote",
  quoted_rate_on_line: "quote as a rate on line",
  quoted_rate: "rate on the subject premium",
  target_probability: "target for ruin",
  time: "date",
  inuring: "inuring order",
  per: "cover for each",
  years: "the years covered",
  loss_ratio: "the loss ratio",
  swiss_re: "the Swiss Re curve",
};

/** Fields whose names are already the trade's words. */
const PLAIN = new Set(
  `aggregate_deductible aggregate_limit attachment capital cap commission event_limit expenses franchise history
  horizon limit minimum_premium premium premium_terms rate_on_line reinstatements reporting_threshold share
  subject_premium sum_insured threshold type`.split(/\s+/),
);

/**
 * The words for a field of the API, if it is one that the page has.
 * @param {string} name
 */
export const label = (name) =>
  Object.hasOwn(LABELS, name) ? LABELS[name] : PLAIN.has(name) && name.replaceAll("_", " ");

/**
 * Such as "25% of 5m xs 3m".
 * @param {AnyLayer} layer
 */
export function band({ terms, type, limit, attachment, share, unit }) {
  if (terms) return (terms.split(/;|, /)[0] ?? "").replace(/^100% of (a )?| each loss$/g, "");
  const part = `${typed(share ?? 1, "percent")}%`;
  if (type === "quota_share") return `${part} quota share`;
  if (type === "surplus") return "Surplus";
  const amount = (/** @type {number} */ it) =>
    unit === "subject_premium" ? `${typed(it, "percent")}%` : typed(it, "money");
  const cover = `${limit == null ? "unlimited" : amount(limit)} xs ${amount(attachment ?? 0)}`;
  return (share ?? 1) === 1 ? cover : `${part} of ${cover}`;
}

/**
 * Each layer's name, or else its band. Namesakes are numbered.
 * @param {AnyLayer[]} layers
 */
export function layerNames(layers) {
  const names = layers.map((layer) => layer.name?.trim() || band(layer));
  const among = (/** @type {string[]} */ list, /** @type {string} */ name) => list.filter((it) => it === name).length;
  return names.map((name, i) => (among(names, name) > 1 ? `${name} (${among(names.slice(0, i + 1), name)})` : name));
}

/**
 * @param {string} message
 * @param {string[]} names Of the layers, which the message counts from 0.
 */
export const withNames = (message, names) =>
  message.replace(/\b(?:layer \d+|layers \d+(?:(?:, | and )\d+)*)\b(?![.,]\d| xs )/gi, (words) => {
    const named = (words.match(/\d+/g) ?? []).map((i) => names[Number(i)] ?? "");
    return named.includes("") ? words : new Intl.ListFormat("en-GB").format(named);
  });

/**
 * A pointer as words: `/layers/1/limit` is "Cat 1, limit", and `/history/2/year` is "History row 3, year".
 * @param {string} pointer
 * @param {Record<string, string[]>} [names] Of the items of each list.
 */
export function place(pointer, names = {}) {
  const item = (/** @type {string} */ _, /** @type {string} */ list, /** @type {string} */ i) =>
    `/${names[list]?.[Number(i)]?.replaceAll("/", "∕") ?? `${spoken(list)} row ${Number(i) + 1}`},`;
  const parts = pointer.replace(/\/(\w+)\/(\d+)(?=\/|$)/g, item).split("/");
  const words = parts.slice(1).map((part) => (part.endsWith(",") ? part : label(part) || part.replaceAll("_", " ")));
  return words
    .join(" ")
    .replace(/,$/, "")
    .replace(/^./, (first) => first.toUpperCase());
}

/**
 * Faults that have no field to stand beside, with their layers named.
 * @param {Schemas["Fault"][]} faults
 * @param {Record<string, string[]>} names
 */
export const placed = (faults, names) =>
  faults.map(({ pointer, detail }) => ({
    pointer,
    detail: withNames(detail, names.layers ?? []),
    place: place(pointer, names),
  }));
