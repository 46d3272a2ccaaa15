// Unsaved work, kept in the browser across a reload or a visit elsewhere.

import { hasKey } from "./api.js";

/** A draft of another form is kept under another name. */
const NAME = "cession-draft-1";

/** Each tab keeps its own draft, and a new tab takes up the last. Behind a key, a draft ends with its tab, as the key does. */
const stores = () => (hasKey() ? [sessionStorage] : [sessionStorage, localStorage]);

/** @returns {unknown} */
export function keptDraft() {
  try {
    const texts = stores().map((store) => store.getItem(NAME));
    const draft = JSON.parse(texts.find(Boolean) ?? "null");
    return draft?.terms?.portfolio && Array.isArray(draft.terms.layers) ? draft : null;
  } catch {
    return null;
  }
}

/**
 * @param {object} draft
 * @returns {boolean} Whether the browser had room for it.
 */
export function keepDraft(draft) {
  try {
    const text = JSON.stringify(draft);
    for (const store of stores()) store.setItem(NAME, text);
    return true;
  } catch {
    // An older draft must not come back as if it were this one.
    for (const store of stores()) store.removeItem(NAME);
    return false;
  }
}
