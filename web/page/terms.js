// The fields of the API's tagged objects: distributions, premium principles, risk measures and methods.

/** @import { Form, Variant } from "./form.js" */
/** @import { Unit } from "./numbers.js" */

/**
 * A member's name, label, unit and first value. One with no first value may be left empty.
 * @typedef {[string, string, Unit, number?]} Parameter
 */

/**
 * @param {Form} form
 * @param {string} label
 * @param {...Parameter} parameters
 * @returns {Variant}
 */
export function numbers(form, label, ...parameters) {
  return {
    label,
    start: Object.fromEntries(parameters.filter((it) => it[3] !== undefined).map(([name, , , value]) => [name, value])),
    fields: (at) =>
      parameters.map(([name, label, unit, value]) =>
        form.number(`${at}/${name}`, label, unit, value === undefined ? { blank: "None" } : {}),
      ),
  };
}

/** @param {Form} form */
export const frequency = (form) =>
  form.variant("/portfolio/frequency", "Frequency", {
    poisson: numbers(form, "Poisson", ["mean", "Claims a year", "number", 3]),
    negative_binomial: numbers(
      form,
      "Negative binomial",
      ["mean", "Claims a year", "number", 3],
      ["variance", "Variance", "number", 5],
    ),
    binomial: numbers(
      form,
      "Binomial",
      ["trials", "Risks", "number", 100],
      ["probability", "Chance of each", "percent", 0.03],
    ),
    fixed: numbers(form, "Fixed", ["count", "Claims a year", "number", 1]),
  });

/** @param {Form} form */
export function severity(form) {
  const family = (/** @type {string} */ label, /** @type {Parameter[]} */ ...parameters) =>
    numbers(form, label, ...parameters, ["cap", "Largest loss", "money"]);
  /** @type {Parameter} */
  const scale = ["scale", "Scale", "money", 1e6];
  /** @type {Parameter} */
  const threshold = ["threshold", "Threshold", "money", 5e5];
  const byMoments = family("Lognormal", ["mean", "Mean", "money", 1.5e6], ["cv", "SD ÷ mean", "number", 2]);
  const byLogarithms = family("Lognormal", ["mu", "Mu", "number", 13], ["sigma", "Sigma", "number", 1]);
  return form.variant("/portfolio/severity", "Severity", {
    pareto: family("Pareto", threshold, ["alpha", "Alpha", "number", 1.5]),
    generalized_pareto: family("Generalized Pareto", threshold, scale, ["shape", "Shape", "number", 0.4]),
    lognormal: {
      ...byMoments,
      fields: (at) => (form.get(`${at}/mu`) === undefined ? byMoments : byLogarithms).fields?.(at) ?? [],
    },
    lomax: family("Lomax", scale, ["alpha", "Alpha", "number", 2]),
    gamma: family("Gamma", ["shape", "Shape", "number", 1.5], scale),
    weibull: family("Weibull", ["shape", "Shape", "number", 0.6], scale),
    exponential: family("Exponential", ["mean", "Mean", "money", 2e6]),
    burr: family("Burr", ["alpha", "Alpha", "number", 1.5], ["gamma", "Gamma", "number", 1.5], scale),
  });
}

/** @type {Parameter} */
const LEVEL = ["level", "Level", "percent", 0.99];

/** @param {Form} form */
export function principle(form) {
  const distortions = {
    wang: numbers(form, "Wang", ["lambda", "Lambda", "number", 0.2]),
    proportional_hazard: numbers(form, "Proportional hazard", ["rho", "Rho", "number", 1.2]),
    dual_power: numbers(form, "Dual power", ["exponent", "Exponent", "number", 1.5]),
  };
  return form.variant("/principle", "Premium principle", {
    pure: { label: "Pure premium" },
    expected_value: numbers(form, "Expected value", ["loading", "Loading", "percent", 0.25]),
    standard_deviation: numbers(form, "Standard deviation", ["loading", "Loading", "percent", 0.15]),
    cost_of_capital: numbers(form, "Cost of capital", ["rate", "Rate", "percent", 0.06], LEVEL),
    distortion: {
      label: "Distortion",
      start: { loss: { type: "wang", lambda: 0.2 } },
      fields: (at) => [form.variant(`${at}/loss`, "Distortion", distortions)],
    },
    variance: numbers(form, "Variance", ["loading", "Loading", "number", 1e-7]),
    exponential: numbers(form, "Exponential", ["risk_aversion", "Risk aversion", "number", 1e-7]),
    esscher: numbers(form, "Esscher", ["tilt", "Tilt", "number", 5e-8]),
  });
}

/** @param {Form} form */
export const method = (form) =>
  form.variant("/method", "Method", {
    auto: { label: "Exact where possible" },
    exact: { label: "Exact only" },
    simulation: {
      label: "Simulation",
      start: { years: 200_000 },
      fields: (at) => [
        form.number(`${at}/years`, "Years", "money", { blank: "Enough" }),
        form.number(`${at}/seed`, "Seed", "number", { blank: "1" }),
      ],
    },
  });

/** @param {Form} form */
export const tailMeasures = (form) => ({ cvar: numbers(form, "CVaR", LEVEL), var: numbers(form, "VaR", LEVEL) });

/** @param {Form} form */
export const riskMeasures = (form) => ({
  expected: { label: "Expected value" },
  semi_deviation: numbers(form, "Semi-deviation", ["weight", "Weight", "number", 0.5], ["order", "Order", "number", 2]),
  entropic: numbers(form, "Entropic", ["risk_aversion", "Risk aversion", "number", 2e-8]),
  ...tailMeasures(form),
});
