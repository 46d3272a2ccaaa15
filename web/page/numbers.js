// Numbers as people type and read them.

/** @typedef {"money" | "percent" | "number"} Unit */
/** @typedef {number | null | undefined} Maybe */

/** @type {Record<string, number>} */
const POWERS = { "": 0, k: 3, m: 6, mn: 6, mm: 6, b: 9, bn: 9 };

/** Commas or spaces must part whole thousands, so that the decimal comma of 2,5m is refused and not misread. */
const NUMBER =
  /^(-?(?:[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d{0,2}(?:\s\d{3})+|\d+|(?=\.\d))(?:\.\d*)?)(?:e([+-]?\d+))?\s*([a-z]*|%)$/;

/** Money has one unit throughout, so a sign for it is read past. */
const CURRENCY = /^(?:[$£€¥]|usd|eur|gbp|chf)\s*/i;

/** @param {string} text */
export const isUnlimited = (text) => /^(unl(imited|td|im)?\.?|no limit|∞)$/i.test(text);

/** @type {Record<Unit, string>} */
export const ADVICE = {
  money: "Write an amount such as 5m, 2.5m, 250k or 5,000,000.",
  percent: "Write a percentage such as 25 or 12.5.",
  number: "Write a number such as 2 or 1.5.",
};

/**
 * @param {string} text
 * @param {Unit} unit
 * @returns {number} NaN if the text is no such number.
 */
export function parse(text, unit) {
  const bare = unit === "money" ? text.trim().replace(CURRENCY, "") : text.trim();
  const [, digits, exponent = "0", suffix = ""] = NUMBER.exec(bare.toLowerCase()) ?? [];
  const power = unit === "percent" ? (["", "%"].includes(suffix) ? -2 : undefined) : POWERS[suffix];
  if (digits === undefined || typeof power !== "number") return NaN;
  // The point is moved in the text: 1.1 × 1e6 is not 1,100,000 in binary.
  const value = Number(`${digits.replace(/[,\s]/g, "")}e${Number(exponent) + power}`);
  return Number.isFinite(value) ? value : NaN;
}

/**
 * @param {number} value
 * @param {number} digits
 */
const short = (value, digits) => Number(value.toPrecision(digits));
/** @param {number} size */
const isExtreme = (size) => size !== 0 && (size < 1e-6 || size >= 1e15);

/**
 * A term as it would be typed: 5m, 250k, 1,234,567, or 12.5 for a percentage.
 * @param {number} value
 * @param {Unit} unit
 */
export function typed(value, unit) {
  if (unit === "percent") return String(short(value * 100, 12));
  if (unit === "number") return String(Number.isInteger(value) ? value : short(value, 6));
  if (isExtreme(Math.abs(value))) return value.toExponential();
  if (Math.abs(value) >= 1e4 && short(value, 4) === value) return brief(value);
  return value.toLocaleString(
    "en-US",
    Math.abs(value) < 1e4 ? { maximumSignificantDigits: 6 } : { maximumFractionDigits: 2 },
  );
}

/**
 * An amount to a few digits.
 * @param {number} amount
 */
export function brief(amount, digits = 4) {
  const value = short(amount, digits);
  const suffix = ["bn", "m", "k"].find((suffix) => Math.abs(value) >= 10 ** (POWERS[suffix] ?? 0)) ?? "";
  return short(value / 10 ** (POWERS[suffix] ?? 0), 4) + suffix;
}

/**
 * To four digits.
 * @param {number} amount
 * @param {(steps: number) => number} direction
 */
export function rounded(amount, direction) {
  const step = 10 ** (Math.floor(Math.log10(amount || 1)) - 3);
  return Number((direction(Number((amount / step).toFixed(6))) * step).toPrecision(5));
}

/** @param {string} time */
export function when(time) {
  return new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * A name from the API, such as `generalized_pareto`, as words.
 * @param {string} name
 */
export function spoken(name) {
  return name
    .replace("pareto", "Pareto")
    .replaceAll("_", " ")
    .replace(/^./, (first) => first.toUpperCase());
}
