// Search and page through the profiles. The filters are in the address, so that a count can link to its list.

import { api, queryText } from "./api.js";
import { MOST_DOUBTFUL, confidence, recordsOf, sideBySide } from "./comparison.js";
import { button, fill, form, h, hint, select } from "./dom.js";
import { downloads } from "./downloads.js";

export const profileLink = (job, entity) =>
  h("a", { href: `#/jobs/${job.id}/profiles/${encodeURIComponent(entity)}` }, entity);
export const listAddress = (job, filters) => `#/jobs/${job.id}/profiles?${queryText(filters)}`;

let remembered = {}; // so that coming back from a profile finds the same page

export async function profilesView(job, signal, query) {
  if (remembered.address !== location.hash) remembered = { address: location.hash, cursors: [null] };
  const { order, ...filters } = { ...Object.fromEntries(query), has: query.getAll("has"), lacks: query.getAll("lacks") };
  const list = h("div.stack");
  const status = h("p.hint", { role: "status" });

  async function show(cursors) {
    status.textContent = "Loading…";
    const page = await api(`/jobs/${job.id}/profiles`, { query: { ...filters, order, cursor: cursors.at(-1), limit: 20 }, signal });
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

  function choice(label, name, choices) {
    const chosen = query.getAll(name).join("\n");
    const offered = chosen && !choices.some(([value]) => value === chosen) ? [...choices, [chosen, query.getAll(name).join(" and ")]] : choices;
    return select(label, { name, onchange: () => search.requestSubmit() }, offered, chosen);
  }

  const sources = [["", "–"], ...job.sources.map(({ name }) => [name, name])];
  const apply = ({ has, lacks, ...rest }) => { location.hash = listAddress(job, { ...rest, has: has?.split("\n"), lacks: lacks?.split("\n") }); };
  const search = form("row", apply,
    h("label.grow", {}, "Search", h("input", { type: "search", name: "q", value: filters.q, placeholder: "Any value, record id or entity" })),
    job.sources.length > 1 && [choice("Found in", "has", sources), choice("Not found in", "lacks", sources)],
    choice("Records", "min_size", [["", "Any number"], ["2", "Two or more"]]),
    job.duplicates && choice("Repeats", "with_repeats", [["", "With or without"], ["true", "With repeats"]]),
    choice("Confidence", "max_confidence", [["", "Any"], [`${MOST_DOUBTFUL}`, "Doubtful"]]),
    choice("Order", "order", [["", "As in the files"], ["confidence", "Least confident first"]]),
    h("button", {}, "Search"));
  search.role = "search";
  await show(remembered.cursors);
  return [search, downloads(job, "Download this list", filters), status, list];
}
