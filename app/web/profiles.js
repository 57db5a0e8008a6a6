// Search and page through the profiles. The filters are in the address, so that a count can link to its list.

import { get } from "./api.js";
import { confidence, MOST_DOUBTFUL, recordsOf, sideBySide } from "./comparison.js";
import { count, form, h, hint, named, newest, note, paged, plural, row, select } from "./dom.js";
import { listDownload } from "./downloads.js";
import { listAddress, profileLink } from "./listing.js";

const LIMIT = 20;
export const MOST_SEARCHED = 200; // characters, as the API has it
export const TOO_LONG = `A search can have at most ${MOST_SEARCHED} characters. Try a few of the words.`;

/** @type {{ address: string, cursors: (number | undefined)[] }} So that coming back from a profile finds the same page. */
let remembered = { address: "", cursors: [] };

/** The list follows its form, and so does the download. @param {Listing} listing @param {Visit} visit */
export async function profilesView(listing, { query, signal }) {
  const [search, results] = [searchForm(listing, query, refresh), h("div.stack")];
  const show = newest(results);

  /** @returns {Filters} */
  function chosen() {
    const { has, lacks, ...rest } = Object.fromEntries([...new FormData(search)].filter(([, value]) => value));
    const sources = (names) => names?.split("\n") ?? [];
    return { ...rest, has: sources(has), lacks: sources(lacks) };
  }

  async function list() {
    const filters = chosen();
    if ((filters.q?.length ?? 0) > MOST_SEARCHED) return note(TOO_LONG, "error");
    if (remembered.address !== location.hash) remembered = { address: location.hash, cursors: [undefined] };
    const load = (cursor) =>
      get(`${listing.root}/profiles`, [listing.id], {
        query: { ...filters, cursor, limit: LIMIT, count: true },
        signal,
      });
    /** @param {Reply<"get", "/jobs/{}/profiles">} page */
    const draw = ({ items, total, records }, number) => [
      h("p", { role: "status" }, total ? extent(filters, total, records) : "No profile matches."),
      total
        ? hint(`Page ${number} of ${Math.ceil(total / LIMIT)}. Marked words are missing from the other records.`)
        : null,
      items.map((profile) => profileCard(listing, profile)),
    ];
    return paged(load, draw, remembered.cursors).turn();
  }

  function refresh() {
    const address = listAddress(listing, chosen());
    if (signal.aborted || address === listed) return;
    listed = address;
    history.replaceState(null, "", address);
    return show(list());
  }

  let listed = listAddress(listing, chosen());
  await show(list());
  const unordered = () => ({ ...chosen(), order: undefined });
  return [search, await listDownload(listing, unordered), results];
}

/** In the terms of the count that led here, which may have been of records. @param {Filters} filters */
function extent({ has, repeats_in: repeating }, profiles, records) {
  const source = repeating ?? has?.[0];
  if (!source) return `${plural(profiles, "profile")}.`;
  const repeats = records[source] - profiles;
  const said = `${plural(records[source], "record")} of ${source}, in ${plural(profiles, "profile")}.`;
  return repeats ? `${said} So ${count(repeats)} of them ${repeats === 1 ? "repeats" : "repeat"} another.` : said;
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

/** @param {Listing} listing @param {URLSearchParams} query @param {() => unknown} apply */
function searchForm(listing, query, apply) {
  function choice(label, name, choices) {
    const chosen = query.getAll(name).join("\n");
    const offered =
      chosen && !choices.some(([value]) => value === chosen)
        ? [...choices, [chosen, query.getAll(name).join(" and ")]]
        : choices;
    return select(label, { name }, offered, chosen);
  }

  const sources = [["", "–"], ...named(listing.sources)];
  const search = form(
    "row",
    apply,
    h(
      "label.grow",
      {},
      "Search",
      h("input", { type: "search", name: "q", value: query.get("q"), placeholder: "Any value or id" }),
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
  search.onchange = apply;
  return /** @type {HTMLFormElement} */ (search);
}
