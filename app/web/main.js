// Routes by the address's fragment. A screen is an async function that takes a `Visit`, and returns elements.

import { signOut, workspace } from "./api.js";
import { button, fill, h, hint, link, note, part, reload, row, showAlert } from "./dom.js";
import { jobView } from "./job.js";
import { registryView } from "./registry.js";
import { filesView, jobsView, registriesView } from "./stored.js";
import { uploadView } from "./upload.js";
import { discardUploads } from "./uploads.js";

/** @type {[RegExp, (visit: Visit) => Promise<unknown>][]} */
const ROUTES = [
  [/^\/?$/, uploadView],
  [/^\/again\/([^/]+)$/, uploadView],
  [/^\/jobs\/?$/, jobsView],
  [/^\/jobs\/([^/]+)(?:\/(\w*)(?:\/([^/]*))?)?$/, jobView],
  [/^\/registries\/?$/, registriesView],
  [/^\/registries\/([^/]+)(?:\/(\w*)(?:\/([^/]*))?)?$/, registryView],
  [/^\/files$/, filesView],
];

const main = part("main");
let leaving = new AbortController();

/** @param {Omit<Visit, "parts" | "query">} visit */
function screen(visit) {
  const [path, query] = location.hash.slice(1).split("?");
  for (const [pattern, view] of ROUTES) {
    const parts = path
      .match(pattern)
      ?.slice(1)
      .map((encoded) => decodeURIComponent(encoded ?? ""));
    if (parts) return view({ ...visit, parts, query: new URLSearchParams(query) });
  }
  throw new Error("There is no page at this address.");
}

async function route(event) {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const show = (...content) => signal.aborted || fill(main, content);
  showAlert(null);
  show(h("div", { role: "status" }, hint("Loading…")));
  try {
    show(await screen({ show, signal }));
  } catch (error) {
    const ways = row(button("Try again", reload), link("See the jobs", "#/jobs"), link("Start a new linkage", "#/"));
    show(h("h1", {}, "This page could not be shown"), note(error.message, "error"), ways);
  }
  if (signal.aborted) return;
  document.title = `${part("h1").textContent} · Tuplelink`;
  if (event) main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

async function showWorkspace() {
  const caller = await workspace();
  const leave = button("Sign out", () => discardUploads().finally(signOut));
  fill(part("aside"), caller?.keyed && [hint(`Workspace: ${caller.workspace}`), leave]);
}

addEventListener("hashchange", route);
addEventListener("signedin", showWorkspace);
route();
showWorkspace();
