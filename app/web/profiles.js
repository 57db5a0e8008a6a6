// Search and page through the profiles.

import { api } from "./api.js";
import { confidence, recordsOf, sideBySide } from "./comparison.js";
import { button, fill, h, hint } from "./dom.js";

export const profileLink = (job, entity) =>
  h("a", { href: `#/jobs/${job.id}/profiles/${encodeURIComponent(entity)}` }, entity);

let remembered = {}; // so that coming back from a profile finds the list as it was

export async function profilesView(job, signal) {
  if (remembered.job !== job.id) remembered = { job: job.id, query: { q: "", min_size: "1", order: "input" }, cursors: [null] };
  const list = h("div.stack");
  const status = h("p.hint", { role: "status" });

  async function show(cursors) {
    status.textContent = "Loading…";
    const page = await api(`/jobs/${job.id}/profiles`, { query: { ...remembered.query, cursor: cursors.at(-1), limit: 20 }, signal });
    remembered.cursors = cursors;
    status.textContent = page.items.length ? `Page ${cursors.length}. Marked words are missing from the other records.` : "No profile matches.";
    const turn = async (next) => { await show(next); status.scrollIntoView({ block: "center" }); };
    fill(list,
      page.items.map((profile) => h("section.card", {},
        h("div.row", {}, h("h2", {}, profileLink(job, profile.entity)), confidence(profile), recordsOf(profile).length < 2 && hint("not linked")),
        sideBySide(job, recordsOf(profile)))),
      h("div.row", {},
        cursors.length > 1 && button("Previous", () => turn(cursors.slice(0, -1))),
        page.next_cursor && button("Next", () => turn([...cursors, page.next_cursor]))));
  }

  function select(label, name, choices) {
    const options = Object.entries(choices).map(([value, text]) => h("option", { value, selected: value === remembered.query[name] }, text));
    return h("label", {}, label, h("select", { name, onchange: () => form.requestSubmit() }, options));
  }

  const onsubmit = (event) => {
    event.preventDefault();
    remembered.query = Object.fromEntries(new FormData(form));
    return show([null]);
  };
  const form = h("form.row", { role: "search", onsubmit },
    h("label.grow", {}, "Search", h("input", { type: "search", name: "q", value: remembered.query.q, placeholder: "Any value, record id or entity" })),
    select("Show", "min_size", { 1: "All profiles", 2: "Linked only" }),
    select("Order", "order", { input: "As in the files", confidence: "Least confident first" }),
    h("button", {}, "Search"));
  await show(remembered.cursors);
  return [form, status, list];
}
