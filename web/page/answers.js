// Any route's answer, for a job to show as the route's own tab would.

import { bookAnswer } from "./book.js";
import { bestLayerAnswer, indifferenceAnswer, ruinAnswer } from "./cedent.js";
import { h } from "./dom.js";
import { fitAnswer } from "./fit.js";
import { marketAnswer, reinstatementsAnswer, settleAnswer, solveAnswer } from "./negotiation.js";
import { method, premiums, recoveries, warnings } from "./reports.js";
import { experienceAnswer } from "./submission.js";

/** @import { Child } from "./dom.js" */
/** @import { Schemas } from "../client/cession.js" */

/** @type {Partial<Record<Schemas["Route"], (report: never) => Child[]>>} */
const VIEWS = {
  price: (/** @type {Schemas["PriceReport"]} */ report) => [premiums(report), ...recoveries(report)],
  experience: experienceAnswer,
  fit: fitAnswer,
  solve: solveAnswer,
  calibrate: marketAnswer,
  reinstatements: reinstatementsAnswer,
  settle: settleAnswer,
  indifference: indifferenceAnswer,
  optimize: bestLayerAnswer,
  ruin: ruinAnswer,
  book: bookAnswer,
};

/**
 * @param {Schemas["Route"]} route
 * @param {unknown} answer
 * @returns {Child[]}
 */
export function anyAnswer(route, answer) {
  const report = /** @type {Partial<Schemas["PriceReport"]> & import("./reports.js").AnyReport} */ (answer);
  const view = VIEWS[route]?.(/** @type {never} */ (answer)) ?? [h("pre", {}, JSON.stringify(answer, null, 2))];
  return [...view, warnings(report.warnings, report.layers), method(report.method, report.layers)];
}
