// What the screens that serve both a job's result and a registry need to know of it.

import { queryText } from "./api.js";
import { link } from "./dom.js";

/** @param {{ sources: { name: string }[] }} own */
export const titleOf = (own) => own.sources.map(({ name }) => name).join(" + ");
export const shortId = (id) => id.slice(0, 6);

/** @param {Finished | Registry} own @returns {Listing} */
export function listingOf(own) {
  const kind = "summary" in own ? "jobs" : "registries";
  const repeats = "summary" in own ? Boolean(own.duplicates) : true;
  const sources = own.sources.map(({ name }) => name);
  const merge = /** @type {Listing["merge"]} */ (("summary" in own ? own.options.merge : own.merge) ?? {});
  return { root: `/${kind}/{}`, id: own.id, page: `#/${kind}/${own.id}`, sources, fields: own.fields, repeats, merge };
}

/** What a question about a pair means by “the same”. @param {Listing} listing */
export function whatIsAsked({ fields }) {
  const subject = fields.filter(({ role }) => role === "subject").map(({ name }) => name);
  return subject.length ? `That is, whoever or whatever is named in ${subject.join(" and ")}.` : "";
}

/** @param {Listing} listing */
export const isJob = (listing) => listing.root === "/jobs/{}";
/** @param {Listing} listing */
export const profileLink = (listing, entity) => link(entity, `${listing.page}/profiles/${encodeURIComponent(entity)}`);
/** @param {Listing} listing @param {Filters} filters */
export const listAddress = (listing, filters) => `${listing.page}/profiles?${queryText(filters)}`;
/** @param {{ source: string, id: string }} record */
export const nameOf = ({ source, id }) => `${source} ${id}`;
