// The dialog that keeps the terms as a quote, or as a quote's next version.

import { Refusal, idempotent, json } from "./api.js";
import { ask, fill, h } from "./dom.js";
import { Form, problem } from "./form.js";

/** @import { Schemas } from "../client/cession.js" */
/** @typedef {Pick<Schemas["Quote"], "id" | "name" | "version" | "revision">} Countered */

/**
 * @param {Schemas["PriceRequest"]} request
 * @param {Countered | undefined} quote
 * @returns {Promise<Schemas["Quote"] | undefined>} What was saved.
 */
export async function askToSave(request, quote) {
  const [form, faults, keyOf] = [new Form({}), h("div"), idempotent()];
  const optional = { blank: "Optional", wide: true };
  const names = quote ? [] : [form.text("/name", "Name", optional), form.text("/cedent", "Cedent", optional)];
  const why = form.text("/note", quote ? "Why the terms changed" : "Note", optional);
  const privacy = h("p", { class: "note" }, "A note never appears on the quote sheet.");
  /** @type {Schemas["Quote"] | undefined} */
  let saved;
  const submit = async () => {
    const body = { ...form.root, request };
    // The revision keeps a counter-offer from answering terms that someone else has since changed.
    const headers = { ...keyOf(body), ...(quote && { "If-Match": `"${quote.revision}"` }) };
    try {
      saved = await json(quote ? `quotes/${quote.id}/versions` : "quotes", { body, headers });
    } catch (error) {
      const refusal = Refusal.from(error);
      const isStale = quote && refusal.type === "urn:cession:stale";
      fill(faults, problem(isStale ? await catchUp(quote) : form.blame(refusal.faults)));
    }
    return saved !== undefined;
  };
  const fields = h("div", { class: "fields" }, names, why);
  await ask(quote ? "Save the counter-offer" : "Save as a quote", [fields, privacy, faults], "Save", submit);
  return saved;
}

/**
 * The user's terms are kept, and saving again is then a knowing choice.
 * @param {Countered} quote
 */
async function catchUp(quote) {
  const now = await /** @type {Promise<Schemas["Quote"]>} */ (json(`quotes/${quote.id}`)).catch(() => undefined);
  quote.revision = now?.revision ?? quote.revision;
  const standing = now ? `: it is now ${now.status}, at version ${now.version}` : "";
  return [
    { pointer: "", detail: `Someone has changed this quote${standing}. Save again to add your terms after theirs.` },
  ];
}
