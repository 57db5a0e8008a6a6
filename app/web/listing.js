// What the screens that serve both a job's result and a registry need to know of it.

import { queryText } from "./api.js";
import { link } from "./dom.js";

/** @param {{ sources: { name: string }[] }} linked */
export const titleOf = (linked) => linked.sources.map(({ name }) => name).join(" + ");
export const shortId = (id) => id.slice(0, 6);

/** @param {Finished | Registry} linked @returns {Listing} */
export function listingOf(linked) {
  const kind = "summary" in linked ? "jobs" : "registries";
  const repeats = "summary" in linked ? Boolean(linked.duplicates) : true;
  const sources = linked.sources.map(({ name }) => name);
  const merge = /** @type {Listing["merge"]} */ (("summary" in linked ? linked.options.merge : linked.merge) ?? {});
  return {
    root: `/${kind}/{}`,
    id: linked.id,
    page: `#/${kind}/${linked.id}`,
    sources,
    fields: linked.fields,
    repeats,
    merge,
  };
}

/** What a question about a pair means by “the same”. @param {Listing} listing */
export function whatIsAsked({ fields }) {
  const subject = fields.filter(({ role }) => role === "subject").map(({ name }) => name);
  return subject.length ? `That is, the person or thing whose name is in ${subject.join(" and ")}.` : "";
}

/** @param {Listing} listing */
export const isJob = (listing) => listing.root === "/jobs/{}";
/** @param {Listing} listing */
export const profileLink = (listing, entity) => link(entity, `${listing.page}/profiles/${encodeURIComponent(entity)}`);
/** @param {Listing} listing @param {Filters} filters */
export const listAddress = (listing, filters) => `${listing.page}/profiles?${queryText(filters)}`;
/** @param {Key} record */
export const nameOf = ({ source, id }) => `${source} ${id}`;
/** @param {Key} record */
export const keyOf = ({ source, id }) => ({ source, id });
/** The same whichever of the two is on the left. @param {{ left: Key, right: Key }} pair */
export const pairKey = ({ left, right }) => JSON.stringify([left, right].map(({ source, id }) => [source, id]).sort());
/** @param {Key | null} left @param {Key | null} right */
export const whyQuery = (left, right) => ({
  left_source: left?.source,
  left_id: left?.id,
  right_source: right?.source,
  right_id: right?.id,
});
/** @param {Listing} listing @param {Key | null} left @param {Key | null} right */
export const compareAddress = (listing, left, right) => `${listing.page}/compare?${queryText(whyQuery(left, right))}`;
