// Routes by the address's fragment. A view is an async function that returns elements.

import { fill, h, hint, note, showAlert } from "./dom.js";
import { jobView } from "./job.js";
import { jobsView } from "./jobs.js";
import { uploadView } from "./upload.js";

const view = document.getElementById("view");
let leaving = new AbortController();

async function route(event) {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  const show = (...content) => signal.aborted || fill(view, content);
  showAlert(null);
  show(h("div", { role: "status" }, hint("Loading…")));
  try {
    const [path, query] = location.hash.split("?");
    const [section, id, ...rest] = path.split("/").slice(1).map(decodeURIComponent);
    if (section !== "jobs") show(await uploadView(id));
    else show(await (id ? jobView(id, rest, new URLSearchParams(query), show, signal) : jobsView()));
  } catch (error) {
    show(h("h1", {}, "This page could not be shown"), note(error.message, "error"));
  }
  if (signal.aborted) return;
  document.title = `${view.querySelector("h1").textContent} · Tuplelink`;
  if (event) view.focus({ preventScroll: true });
  scrollTo(0, 0);
}

addEventListener("hashchange", route);
route();
