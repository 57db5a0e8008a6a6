// The buttons that download a view of the profiles, and the settings that few people need.

import { download } from "./api.js";
import { button, checkbox, disclosure, h, part, row, section, select } from "./dom.js";
import { mergeRules } from "./merging.js";

/** @type {[Wanted["format"], string][]} */
const OTHER_FORMATS = [
  ["parquet", "Parquet"],
  ["json", "JSON"],
  ["jsonl", "JSON Lines"],
];

/** The two buttons that most people need. @param {(format: "xlsx" | "csv") => unknown} save */
export const downloadButtons = (save) =>
  row(
    button("Download for Excel", () => save("xlsx"), "primary"),
    button("Download as CSV", () => save("csv")),
  );

/**
 * `wanted` is asked at each download, and `onAdjust` is told when a setting changes what that holds.
 * @param {Listing} listing @param {() => Wanted} wanted @param {() => unknown} onAdjust
 */
export async function downloader(listing, wanted, onAdjust = () => {}) {
  const rules = await mergeRules(listing);
  const conflicts = checkbox("Add a column that names where merging dropped a value, as a merged list always has", {});
  const exact = checkbox(
    "The CSV is for loading into a program, so put no apostrophe before a value that a spreadsheet would run, such as +44 20",
    {},
  );
  const query = () => ({ merge: rules.text(), conflicts: part("input", conflicts).checked || null, ...wanted() });
  /** @param {Partial<ReturnType<typeof query>>} asked */
  const save = (asked) =>
    download(`${listing.root}/download`, [listing.id], { guard: !part("input", exact).checked, ...asked });

  function crosswalk() {
    const { join, distinct, merged, ids, aggregate, column, conflicts, ...filters } = wanted();
    return save({ ...filters, format: "crosswalk" });
  }

  const formats = OTHER_FORMATS.map(([format, label]) => button(label, () => save({ format, ...query() })));
  return {
    query,
    buttons: downloadButtons((format) => save({ format, ...query() })),
    adjustments: [
      section("Other formats", row(formats, button("Crosswalk", crosswalk)), exact),
      section("How values are merged", h("div.stack", { onchange: onAdjust }, rules.element, conflicts)),
    ],
  };
}

/** For the list of profiles. `filters` gives those that its form shows now. @param {Listing} listing @param {() => Filters} filters */
export async function listDownload(listing, filters) {
  const { sources, repeats } = listing;
  /** @type {(text: string, wanted: Wanted) => [string, Wanted]} */
  const view = (text, wanted) => [text, wanted];
  const views = [
    view("The profiles, with every record", {}),
    view("One merged row for each profile", { merged: true, ids: true }),
    ...sources.map((join) => view(`Their rows of ${join}${sources[1] ? ", with the other columns" : ""}`, { join })),
    ...(repeats ? sources : []).map((distinct) => view(`Their rows of ${distinct}, without duplicates`, { distinct })),
  ];
  const rowsOfFirst = views.findIndex(([, { join }]) => join && join === filters().has?.[0]);
  const choices = views.map(([text], place) => [place, text]);
  const what = select("Download this list as", {}, choices, rowsOfFirst);
  const files = await downloader(listing, () => ({ ...filters(), ...views[+part("select", what).value][1] }));
  return h("section.card", {}, row(what, files.buttons), disclosure("Adjust", files.adjustments));
}
