// A model of the losses: its fields, or an account of it where it is not the user's to edit.

import { button, h } from "./dom.js";
import { spoken, typed } from "./numbers.js";
import { note } from "./reports.js";
import { frequency, severity } from "./terms.js";

/** @import { Form } from "./form.js" */
/** @import { Schemas } from "../client/cession.js" */

/**
 * @param {Form<Schemas["PriceRequest"]>} form
 * @param {(model: Schemas["Portfolio"]) => void} use
 */
export function modelFields(form, use) {
  const { portfolio } = form.root;
  if (portfolio.type !== "collective") return [note(`${spoken(portfolio.type)}, as saved with the quote.`)];
  const { fitted, seasonality } = portfolio;
  const above = `above ${typed(fitted?.threshold ?? 0, "money")}`;
  if (!fitted?.draws?.length)
    return [
      h("div", { class: "fields" }, frequency(form), severity(form)),
      fitted && note(`The ${fitted.blended_up_to ? "blend" : "model"} knows only losses ${above}.`),
      seasonality && note("The seasonality that was saved with the quote applies."),
    ];
  // A range belongs to the parameters that were fitted, so editing them gives it up. The threshold's caveat stays.
  const edit = () => use({ ...portfolio, fitted: { threshold: fitted.threshold } });
  const families = `${spoken(portfolio.frequency.type)} · ${spoken(portfolio.severity.type)}`;
  return [
    h("p", {}, h("strong", {}, `Fitted to the losses ${above}`), h("small", {}, families)),
    button("Edit it, and give up its range", edit, { class: "link" }),
  ];
}
