// Figures for people. src/export/figure.rs follows the same rules, and tests/figures.json holds both to them.

/** A gain is an amount that may fall below zero, and a chance is a probability. */
/** @typedef {"money" | "gain" | "percent" | "chance" | "number"} Kind */
/** @typedef {{ kind: Kind, form: "decimal" | "exponent" | "odds" }} Notation */
/**
 * The doubt is `± 8`, or a range in brackets. There is none if the value is right to within one in its last digit.
 * @typedef {{ value: string, doubt?: string }} Written
 */

/** However large its error, a figure keeps this many digits, so that it moves when a term does. */
const LEAST_DIGITS = 3;
/** A smaller probability reads best as odds. */
const REMOTE = 1e-3;
/** Sizes outside this range take an exponent. */
const [SMALLEST, LARGEST] = [1e-6, 1e15];

/** @param {Kind} kind */
const isFraction = (kind) => kind === "percent" || kind === "chance";
/** @param {number} value */
const magnitude = (value) => Math.max(Math.floor(Math.log10(Math.abs(value))), -400);
/** @param {number} place */
const step = (place) => 10 ** Math.max(place, -305);

/**
 * The slack keeps binary fractions, such as 0.07 / 0.01, from costing a whole step.
 * @param {number} value
 * @param {number} place
 */
const roundedUp = (value, place) => Math.ceil(value / step(place) - 1e-9) * step(place) + 0;

/**
 * @param {number} value
 * @param {number} place
 */
function grouped(value, place) {
  const decimals = Math.min(Math.max(-place, 0), 20);
  return value.toLocaleString("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/**
 * @param {number} value
 * @param {number} decimals
 */
const exponential = (value, decimals) => value.toExponential(Math.max(decimals, 0)).replace("e+", "e");

/**
 * How all the figures of one column are written.
 * @param {Kind} kind
 * @param {number[]} column
 * @returns {Notation}
 */
export function notation(kind, column) {
  const sizes = column.map(Math.abs).filter((size) => size > 0);
  if (kind === "chance" && sizes.some((size) => size < REMOTE)) return { kind, form: "odds" };
  const largest = sizes.length > 0 ? Math.max(...sizes) : 1;
  return { kind, form: largest < SMALLEST || largest >= LARGEST ? "exponent" : "decimal" };
}

/**
 * @param {Notation} notation
 * @param {number} value
 * @param {number} error
 * @returns {Written}
 */
export function write(notation, value, error) {
  if (notation.form === "odds") return odds(value, error);
  const isDecimal = notation.form === "decimal";
  // What rounding has left of a zero.
  if (!isDecimal && Math.abs(value) < SMALLEST && error >= SMALLEST && error < LARGEST)
    return write({ ...notation, form: "decimal" }, 0, error + Math.abs(value));
  if (Math.max(Math.abs(value), error) < (isDecimal ? SMALLEST : 1e-300)) return { value: number(notation, 0, 0) };
  const scale = isDecimal && isFraction(notation.kind) ? 100 : 1;
  return digits(notation, scale * value, scale * error);
}

/**
 * The error has two digits. It is rounded up, and covers the value's rounding too.
 * @param {Notation} notation
 * @param {number} value
 * @param {number} error
 * @returns {Written}
 */
function digits(notation, value, error) {
  const { kind, form } = notation;
  const finest = finestPlace(notation, magnitude(Math.max(Math.abs(value), error)));
  const errorPlace = Math.max(finest, magnitude(error) - 1);
  const wanted = Math.min(errorPlace, magnitude(value) + 1 - LEAST_DIGITS);
  const place = Math.max(wanted, Math.min(finest, errorPlace - LEAST_DIGITS));
  const shown = Math.round(value / step(place)) * step(place);
  const doubt = roundedUp(error + Math.abs(value - shown), errorPlace);
  if (doubt === 0 && form === "decimal" && !isFraction(kind))
    return { value: value.toLocaleString("en-US", { maximumSignificantDigits: 15 }) };

  const [written, end] = [
    number(notation, shown, place),
    (/** @type {number} */ at) => number(notation, at, errorPlace),
  ];
  const passesCertainty = kind === "chance" && shown + doubt > 100;
  if (doubt < 1.5 * step(place)) return { value: written };
  if (doubt <= Math.abs(shown) && !passesCertainty) return { value: written, doubt: `± ${end(doubt)}` };
  const low = Math.max(-roundedUp(error - value, errorPlace), kind === "gain" || value < 0 ? -Infinity : 0);
  const high = Math.min(roundedUp(value + error, errorPlace), passesCertainty ? 100 : Infinity);
  return { value: written, doubt: `(${end(low)} to ${end(high)})` };
}

/**
 * The power of ten of the last digit that is worth reading, in a figure whose first digit has the power `first`.
 * @param {Notation} notation
 * @param {number} first
 */
function finestPlace({ kind, form }, first) {
  if (form !== "decimal" || kind === "number") return first - 3;
  return isFraction(kind) ? Math.min(first + 1 - LEAST_DIGITS, -2) : Math.min(first - 4, 0);
}

/**
 * @param {Notation} notation
 * @param {number} value
 * @param {number} place
 */
function number({ kind, form }, value, place) {
  if (form !== "decimal") return value === 0 ? "0" : exponential(value, magnitude(value) - place);
  return (value === 0 ? "0" : grouped(value, place)) + (isFraction(kind) ? "%" : "");
}

/**
 * Such as "1 in 13,100".
 * @param {number} chance
 * @param {number} error
 * @returns {Written}
 */
function odds(chance, error) {
  const placeOf = (/** @type {number} */ years) => magnitude(years) + 1 - LEAST_DIGITS;
  const years = (/** @type {number} */ chance, round = Math.round) => {
    const exact = 1 / Math.min(Math.max(chance, 1e-300), 1);
    const rounded = round(exact / step(placeOf(exact))) * step(placeOf(exact));
    return rounded < LARGEST ? grouped(rounded, placeOf(exact)) : exponential(rounded, 2);
  };
  const [value, likeliest] = [`1 in ${years(chance)}`, years(chance + error, Math.floor)];
  if (chance + error <= 0) return { value: "never" };
  if (chance <= error / 10) return { value: `under 1 in ${likeliest}` };
  if (chance <= error) return { value, doubt: `(up to 1 in ${likeliest})` };
  const shows = 1 / (chance - error) - 1 / chance > step(placeOf(1 / chance)) / 2;
  return shows ? { value, doubt: `(${likeliest} to ${years(chance - error, Math.ceil)})` } : { value };
}
