// Choose what to download, and in which format.

import { download } from "./api.js";
import { button, card, h, select } from "./dom.js";

const FORMATS = { xlsx: "Excel", csv: "CSV", parquet: "Parquet", json: "JSON", jsonl: "JSON Lines" };

/** `filters` are those of the list of profiles. */
export function downloads(job, title, filters = {}) {
  const names = job.sources.map(({ name }) => name);
  const alone = names.length === 1;
  const views = [
    [alone ? "The groups, with every record" : "The profiles, with each source's records", {}],
    [alone ? "The list without its duplicates" : "One merged row for each entity", { merged: true }],
    ...names.map((join) => [alone ? `${join} as it is, with an entity column added` : `${join}, with the other columns added`, { join }]),
  ];
  const own = filters.has?.length === 1 ? 2 + names.indexOf(filters.has[0]) : 0;
  const what = select("What to download", {}, views.map(([text], at) => [at, text]), own);
  const view = () => views[what.querySelector("select").value][1];
  return card(title, h("div.row", {}, what,
    Object.entries(FORMATS).map(([format, label]) => button(label, () => download(job, { format, ...filters, ...view() }))),
    button("Crosswalk", () => download(job, { format: "crosswalk", ...filters }))));
}
