// Small tables that are typed, or pasted from a spreadsheet: a premium history, and a year's claims.

import { parse } from "./numbers.js";

/** @import { Schemas } from "../client/cession.js" */

/** What is wrong with a table, in words for its user. */
class Misread extends Error {}

/**
 * What keeps a table from being read, if anything does.
 * @param {() => unknown} read
 */
export function faultOf(read) {
  try {
    read();
  } catch (error) {
    if (error instanceof Misread) return error.message;
    throw error;
  }
}

/**
 * The headings in lower case, and the rows under them.
 * @param {string} text
 */
function split(text) {
  const lines = text.replace(/^\ufeff/, "").split(/\r?\n|\r/);
  const [first = "", ...rest] = lines.filter((line) => /[^\s,;]/.test(line));
  // After ", " a bare comma can part thousands.
  const separator = ["\t", ";", ", "].find((mark) => first.includes(mark)) ?? ",";
  const outsideQuotes = new RegExp(`${separator}(?=(?:[^"]*"[^"]*")*[^"]*$)`);
  const cells = (/** @type {string} */ line) => line.split(outsideQuotes).map((it) => it.trim().replace(/^"|"$/g, ""));
  const [headings, rows] = [cells(first), rest.map(cells)];
  const ragged = rows.findIndex((row) => row.length !== headings.length);
  if (ragged >= 0)
    throw new Misread(`Row ${ragged + 1} has ${rows[ragged]?.length} cells, under ${headings.length} headings.`);
  if (rows.length === 0) throw new Misread("Put at least one row under the headings.");
  return { headings, rows };
}

/**
 * Each heading's field, if it has one.
 * @param {string[]} headings
 * @param {Record<string, RegExp>} fields
 * @param {string[]} needed
 */
function match(headings, fields, needed) {
  const fieldOf = (/** @type {string} */ heading) =>
    Object.keys(fields).find((name) => fields[name]?.test(heading.toLowerCase().replaceAll("_", " ")));
  const matched = headings.map(fieldOf);
  const missing = needed.find((name) => !matched.includes(name));
  if (missing) throw new Misread(`Start with a row of headings, and call one of them “${missing}”.`);
  const twice = matched.findIndex((name, i) => name && matched.indexOf(name) < i);
  if (twice >= 0) throw new Misread(`“${headings[twice]}” is a second column of ${matched[twice]}. Keep one.`);
  return matched;
}

/**
 * @param {string} cell
 * @param {number} row
 */
function amount(cell, row) {
  const value = parse(cell, "money");
  if (Number.isNaN(value)) throw new Misread(`“${cell}” in row ${row + 1} is not a number such as 1.05 or 2.5m.`);
  return value;
}

/** Whole headings only: "Premium in thousands" or "Percent developed" would be misread by a part. */
const HISTORY = {
  year: /^((treaty|accident|underwriting|loss) )?year$/,
  premium: /^((subject|earned|written|on-level|gross) )*premium( income)?$|^(gnpi|gnepi|epi)$/,
  development: /^(loss )?development( factor)?$|^ldf$/,
  reporting_threshold: /^(reporting )?threshold$/,
};

/**
 * @param {string} text
 * @returns {Schemas["ExperienceRequest"]["history"]}
 */
export function history(text) {
  const { headings, rows } = split(text);
  const fields = match(headings, HISTORY, ["year", "premium"]);
  const unknown = headings.find((_, i) => !fields[i]);
  if (unknown !== undefined)
    throw new Misread(`“${unknown}” is not Year, Premium, Development or Threshold. Rename it, or take it out.`);
  return rows.map((cells, row) =>
    Object.fromEntries(cells.flatMap((cell, i) => (cell ? [[fields[i], amount(cell, row)]] : []))),
  );
}

const CLAIM = {
  amount: /^(amount|loss|incurred|gross incurred)$/,
  date: /^(date|date of loss|loss date)$/,
  event: /^event( id)?$/,
  sum_insured: /^sum insured$/,
};

/**
 * Any other column of words is a label, such as the peril.
 * @param {string} text
 * @param {string} [inception] By default, the first of January before the first claim.
 * @returns {Schemas["Claim"][]}
 */
export function claims(text, inception) {
  const { headings, rows } = split(text);
  const fields = match(headings, CLAIM, ["amount"]);
  const numeric = headings.find((_, i) => !fields[i] && rows.some((row) => parse(row[i] ?? "", "money") >= 0));
  if (numeric) throw new Misread(`“${numeric}” holds numbers, and is not Amount or Sum insured. Take it out.`);
  const cell = (/** @type {string[]} */ row, /** @type {string} */ field) => row[fields.indexOf(field)] || undefined;
  const dates = rows.flatMap((row) => cell(row, "date") ?? []).sort();
  const events = [...new Set(rows.map((row) => cell(row, "event")))];
  return rows.map((row, i) => {
    const [date, event, insured] = [cell(row, "date"), cell(row, "event"), cell(row, "sum_insured")];
    const labels = headings.flatMap((name, j) => (!fields[j] && row[j] ? [[name.toLowerCase(), row[j]]] : []));
    return {
      amount: amount(cell(row, "amount") ?? "", i),
      time: date ? timeOf(date, inception ?? `${dates[0]?.slice(0, 4)}-01-01`) : undefined,
      event: event ? events.indexOf(event) + 1 : undefined,
      sum_insured: insured ? amount(insured, i) : undefined,
      labels: labels.length > 0 ? Object.fromEntries(labels) : undefined,
    };
  });
}

/**
 * The part of the treaty year that has gone by.
 * @param {string} date
 * @param {string} inception
 */
function timeOf(date, inception) {
  const [at, start] = [day(date), day(inception)];
  const end = new Date(start).setUTCFullYear(new Date(start).getUTCFullYear() + 1);
  if (at < start || at >= end) throw new Misread(`${date} is outside the year from ${inception}. Set the inception.`);
  return (at - start) / (end - start);
}

/** @param {string} text */
function day(text) {
  const time = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : NaN;
  // Date.parse rolls the 30th of February into March.
  if (Number.isNaN(time) || !new Date(time).toISOString().startsWith(text))
    throw new Misread(`Write “${text}” as a date such as 2027-03-31.`);
  return time;
}
