// What is new, updated, merged, split and gone, with the records themselves.

import { download, get, queryText } from "./api.js";
import { recordsOf, sideBySide } from "./comparison.js";
import { badge, button, count, h, hint, link, moment, paged, row } from "./dom.js";
import { isJob, nameOf, profileLink } from "./listing.js";

const KINDS = ["new", "updated", "merged", "split", "gone"];
const RELATED = {
  new: "Its records were in",
  merged: "It holds the records of",
  split: "Records of it are now in",
  gone: "Its records are now in",
};
const CAUSES = { write: "a single write", decision: "a decision", file: "a file", refit: "a refit" };
const LIMIT = 20;

/** Each count opens its list. @param {Listing} listing @param {Record<string, number>} counts */
export function changeCounts(listing, counts, span = {}) {
  const one = (change) => {
    const text = `${count(counts[change] ?? 0)} ${change}`;
    return counts[change]
      ? link(text, `${listing.page}/changes?${queryText({ change, ...span })}`)
      : h("span.hint", {}, text);
  };
  return [
    row("Entities:", KINDS.map(one)),
    row(button("Download the changes", () => download(`${listing.root}/changes/download`, [listing.id], span))),
  ];
}

/** @param {Listing} listing @param {Visit} visit */
export async function changesView(listing, { query, signal }) {
  const change = /** @type {Change["change"] | null} */ (query.get("change"));
  const span = isJob(listing)
    ? {}
    : { cursor: Number(query.get("cursor")), until: query.has("until") ? Number(query.get("until")) : null };
  const list = paged(
    (cursor) =>
      get(`${listing.root}/changes`, [listing.id], {
        query: { ...span, ...(cursor !== undefined && { cursor }), change, limit: LIMIT, values: true },
        signal,
      }),
    ({ items }) =>
      items.length ? items.map((entry) => changeCard(listing, entry)) : hint("There are no such changes."),
  );
  const kind = (wanted) =>
    h(
      "a",
      {
        href: `${listing.page}/changes?${queryText({ ...span, change: wanted })}`,
        "aria-current": wanted === change && "true",
      },
      wanted ?? "all",
    );
  const save = button("Download these changes", () =>
    download(`${listing.root}/changes/download`, [listing.id], { ...span, change }),
  );
  const scope =
    !isJob(listing) &&
    (span.until != null
      ? hint("These are the changes that one file made. ", link("See all since the start", `${listing.page}/changes`))
      : hint("These are all the changes since the start, the oldest first."));
  return [
    row(h("nav.tabs.grow", { "aria-label": "Kind of change" }, [null, ...KINDS].map(kind)), save),
    scope,
    await list.turn(),
  ];
}

/** @param {Listing} listing @param {Change} entry */
function changeCard(listing, entry) {
  const { change, entity, related, profile, added = [], changed = [], removed = [], columns, at, cause, file } = entry;
  const opens = profile && change !== "gone";
  const others = related.filter((id) => id !== entity || change === "split");
  const linked = ["split", "gone"].includes(change) && isJob(listing);
  const records = (label, keys) => keys.length > 0 && hint(`${label}: ${keys.map(nameOf).join(", ")}`);
  return h(
    "section.card",
    {},
    row(
      h("h2", {}, opens ? profileLink(listing, entity) : entity),
      badge(change, change === "gone" ? "failed" : "queued"),
    ),
    at && cause && hint(`${moment(at)}, from ${file ?? CAUSES[cause]}`),
    others.length > 0 &&
      hint(
        `${RELATED[change]} `,
        others.map((id) => [linked ? profileLink(listing, id) : id, " "]),
      ),
    records("Gained", added),
    records("Changed", changed),
    columns?.length ? hint(`Columns that changed: ${columns.join(", ")}`) : null,
    records("Lost", removed),
    profile
      ? sideBySide(listing, recordsOf(profile), true)
      : hint(change === "gone" ? "Its records have been deleted." : "It has since been merged or deleted."),
  );
}
