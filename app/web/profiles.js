// Search and page through the profiles. The filters are in the address, so that a count can link to its list.

import { get } from "./api.js";
import { confidence, MOST_DOUBTFUL, recordsOf, sideBySide } from "./comparison.js";
import { form, h, hint, named, note, paged, plural, row, select } from "./dom.js";
import { downloads } from "./downloads.js";
import { listAddress, profileLink } from "./listing.js";

const LIMIT = 20;
export const MOST_SEARCHED = 200; // characters, as the API has it
export const TOO_LONG = `A search can have at most ${MOST_SEARCHED} characters. Try a few of the words.`;

/** @type {{ address: string, cursors: (number | undefined)[] }} So that coming back from a profile finds the same page. */
let remembered = { address: "", cursors: [] };

/** @param {Listing} listing @param {Visit} visit */
export async function profilesView(listing, { query, signal }) {
  if (remembered.address !== location.hash) remembered = { address: location.hash, cursors: [undefined] };
  /** @type {Filters} */
  const { order, ...filters } = {
    ...Object.fromEntries(query),
    has: query.getAll("has"),
    lacks: query.getAll("lacks"),
  };
  const search = searchForm(listing, query);
  if ((filters.q?.length ?? 0) > MOST_SEARCHED) return [search, note(TOO_LONG, "error")];
  const list = paged(
    (cursor) =>
      get(`${listing.root}/profiles`, [listing.id], {
        query: { ...filters, order, cursor, limit: LIMIT, count: true },
        signal,
      }),
    ({ items, total }, number) => [
      h(
        "p.hint",
        { role: "status" },
        total
          ? `${plural(total, "profile")}. Page ${number} of ${Math.ceil(total / LIMIT)}. Marked words are missing from the other records.`
          : "No profile matches.",
      ),
      items.map((profile) => profileCard(listing, profile)),
    ],
    remembered.cursors,
  );
  return [search, await downloads(listing, "Download this list", filters), await list.turn()];
}

/** @param {Listing} listing @param {Profile} profile */
function profileCard(listing, profile) {
  const records = recordsOf(profile);
  const title = row(
    h("h2", {}, profileLink(listing, profile.entity)),
    confidence(profile),
    records.length < 2 && hint("not linked"),
  );
  return h("section.card", {}, title, sideBySide(listing, records));
}

/** @param {Listing} listing @param {URLSearchParams} query */
function searchForm(listing, query) {
  function choice(label, name, choices) {
    const chosen = query.getAll(name).join("\n");
    const offered =
      chosen && !choices.some(([value]) => value === chosen)
        ? [...choices, [chosen, query.getAll(name).join(" and ")]]
        : choices;
    return select(label, { name }, offered, chosen);
  }

  const sources = [["", "–"], ...named(listing.sources)];
  const apply = ({ has, lacks, ...rest }) => {
    location.hash = listAddress(listing, { ...rest, has: has?.split("\n"), lacks: lacks?.split("\n") });
  };
  const search = form(
    "row",
    apply,
    h(
      "label.grow",
      {},
      "Search",
      h("input", { type: "search", name: "q", value: query.get("q"), placeholder: "Any value, record id or entity" }),
    ),
    listing.sources.length > 1 && [choice("Found in", "has", sources), choice("Not found in", "lacks", sources)],
    choice("Records", "min_size", [
      ["", "Any number"],
      ["2", "Two or more"],
    ]),
    listing.repeats && choice("Repeated in", "repeats_in", sources),
    choice("Confidence", "max_confidence", [
      ["", "Any"],
      [`${MOST_DOUBTFUL}`, "Doubtful"],
    ]),
    choice("Order", "order", [
      ["", "As in the files"],
      ["confidence", "Least confident first"],
    ]),
    h("button", {}, "Search"),
  );
  search.role = "search";
  return search;
}
