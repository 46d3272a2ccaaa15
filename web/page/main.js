// Shows the view that the address names: #pricing, #quotes, #quotes/ID, #quotes/ID/VERSION, #book, #jobs or #jobs/ID.

import { askForKey } from "./api.js";
import { anyAnswer } from "./answers.js";
import { Book } from "./book.js";
import { Jobs } from "./jobs.js";
import { spoken } from "./numbers.js";
import { Pricing } from "./pricing.js";
import { Quotes } from "./quotes.js";

const pricing = new Pricing();
const quotes = new Quotes((quote, request) => pricing.counter(quote, request));
const views = { pricing, quotes, book: new Book(), jobs: new Jobs(anyAnswer) };

function route() {
  const [asked, id = "", version] = location.hash.slice(1).split("/");
  const name = asked === "quotes" || asked === "book" || asked === "jobs" ? asked : "pricing";
  for (const [other, view] of Object.entries(views)) {
    view.element.hidden = other !== name;
    document.querySelector(`nav [href="#${other}"]`)?.setAttribute("aria-current", other === name ? "page" : "false");
  }
  document.title = `${spoken(name)} · Cession`;
  views[name].show(id, version);
}

document.querySelector("main")?.append(...Object.values(views).map((view) => view.element));
document.getElementById("key")?.addEventListener("click", async () => {
  if (!(await askForKey("A key opens its owner's quotes, files and jobs. A service that has no keys needs none.")))
    return;
  pricing.refresh();
  route();
});
// A file that is dropped beside its place must not take the browser away from unsaved work.
for (const name of ["dragover", "drop"]) {
  addEventListener(
    name,
    (event) => event instanceof DragEvent && event.dataTransfer?.types.includes("Files") && event.preventDefault(),
  );
}
addEventListener("hashchange", () => {
  route();
  scrollTo(0, 0);
});
route();
