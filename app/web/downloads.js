// Choose what to download, how to merge it, and in which format.

import { chooseMerge, chosenMerge, download, get, patch } from "./api.js";
import { button, card, checkbox, fill, h, hint, part, picker, row, select, table } from "./dom.js";
import { isJob } from "./listing.js";

/** @type {[Wanted["format"], string][]} */
const FORMATS = [
  ["xlsx", "Excel"],
  ["csv", "CSV"],
  ["parquet", "Parquet"],
  ["json", "JSON"],
  ["jsonl", "JSON Lines"],
];
const CHANGED_ON = /updat|modif|chang|edit/i;
const CREATED_ON = /creat|added|joined|since|born|birth/i;
const MERGES = {
  common: "The commonest value",
  longest: "The longest",
  all: "All the values",
  any: "Yes, if any says so",
  sum: "The sum",
  min: "The least",
  max: "The greatest",
  count: "How many are filled",
  newest: "From the newest record, by…",
  oldest: "From the oldest record, by…",
  prefer: "From the source…",
};

/** @param {Listing} listing @returns {[string, Wanted][]} */
function viewsOf({ sources, repeats }) {
  const [only] = sources;
  if (sources.length === 1) {
    return [
      ["The list without its duplicates", { distinct: only }],
      ["The groups, with every record", {}],
      [`${only} as it is, with an entity column added`, { join: only }],
    ];
  }
  /** @type {(text: string, wanted: Wanted) => [string, Wanted]} */
  const view = (text, wanted) => [text, wanted];
  return [
    view("The profiles, with each source's records", {}),
    view("One merged row for each entity", { merged: true }),
    ...sources.map((join) => view(`${join}, with the other columns added`, { join })),
    ...(repeats ? sources : []).map((distinct) => view(`${distinct} without its duplicates`, { distinct })),
  ];
}

/** @param {Listing} listing @param {Filters} filters Those of the list of profiles. */
export async function downloads(listing, title, filters = {}) {
  const views = viewsOf(listing);
  const joined =
    listing.sources.length > 1 && filters.has?.length === 1
      ? views.findIndex(([, { join }]) => join === filters.has?.[0])
      : 0;
  const what = select(
    "What to download",
    { onchange: explain },
    views.map(([text], at) => [at, text]),
    joined,
  );
  const view = () => views[+part("select", what).value][1];
  const [about, rules] = [h("div"), await mergeRules(listing)];
  const [conflicts, exact] = [
    checkbox("Add a column that names where merging dropped a value, as a merged list always has", {}),
    checkbox(
      "The CSV is for loading into a program, so put no apostrophe before a value that a spreadsheet would run, such as +44 20",
      {},
    ),
  ];

  function explain() {
    const { join, distinct } = view();
    fill(
      about,
      join &&
        listing.repeats &&
        listing.sources.length > 1 &&
        hint(
          `Each row of ${join} gets one row of every other source. Where that source has further rows of the entity, they are left out; “The profiles” has them all. Where ${join} has several, they get the same row, and the column “repeated” marks those to leave out of a total.`,
        ),
      distinct && hint("A row with no duplicate comes back unchanged."),
    );
  }

  /** @param {Wanted} wanted */
  const fetchFile = (wanted) =>
    download(`${listing.root}/download`, [listing.id], { ...filters, guard: !part("input", exact).checked, ...wanted });
  const merging = () => ({ merge: rules.text(), conflicts: part("input", conflicts).checked || null });
  explain();
  return card(
    title,
    row(
      what,
      FORMATS.map(([format, label]) => button(label, () => fetchFile({ format, ...merging(), ...view() }))),
      button("Crosswalk", () => fetchFile({ format: "crosswalk" })),
    ),
    about,
    exact,
    h(
      "details",
      {},
      h("summary", {}, "How values are merged", rules.text() && ": by your rules"),
      h("div.stack", {}, rules.element, conflicts),
    ),
  );
}

/** @param {Listing} listing */
async function mergeRules(listing) {
  const { items } = await get(`${listing.root}/profiles`, [listing.id], { query: { limit: 1 } });
  const columns = Object.keys(items[0]?.merged ?? {});
  const earlier = { ...listing.merge, ...(isJob(listing) && chosenMerge(listing.id)) };
  const dated = listing.fields.filter(({ type }) => type === "date").map(({ name }) => name);
  const changedOn = columns.find((name) => CHANGED_ON.test(name)) ?? dated.find((name) => !CREATED_ON.test(name));
  let storing = Promise.resolve(); // changes are stored in the order in which they were made
  const store = async () => {
    listing.merge = (await patch("/registries/{}", [listing.id], { json: { merge: chosen() } })).merge;
  };
  const remember = () => {
    if (isJob(listing)) return chooseMerge(listing.id, chosen());
    storing = storing.then(store, store);
    return storing;
  };
  const rules = columns.map((name) => {
    const was = Object.hasOwn(earlier, name) ? earlier[name] : "common";
    const [kind, argument] = typeof was === "string" ? [was] : Object.entries(was)[0].flat();
    const by = picker({ "aria-label": `What decides for ${name}`, onchange: remember }, []);
    const offer = (chosen = changedOn) => {
      const choices = { newest: columns, oldest: columns, prefer: listing.sources }[rule.value] ?? [];
      fill(
        by,
        choices.map((own) => h("option", { value: own, selected: own === chosen }, own)),
      ).hidden = !choices.length;
    };
    const onchange = () => {
      offer();
      return remember();
    };
    const rule = picker({ "aria-label": `Merge ${name}`, onchange }, Object.entries(MERGES), kind);
    offer(argument);
    return { name, rule, by };
  });

  /** With the default too, where that takes back one of the result's own rules. */
  function chosen() {
    const written = ({ rule, by }) =>
      by.hidden ? rule.value : { [rule.value]: rule.value === "prefer" ? [by.value] : by.value };
    const set = rules.filter(({ name, rule }) => rule.value !== "common" || Object.hasOwn(listing.merge, name));
    return Object.fromEntries(set.map((own) => [own.name, written(own)]));
  }

  const text = () => (Object.keys(chosen()).length ? JSON.stringify(chosen()) : null);

  const about = hint(
    "The parts of an address, and of a name, always come from one record, so a rule on one part is for all of them. A rule needs no new linkage.",
    !isJob(listing) && " The registry keeps these rules, for everyone who uses it.",
  );
  return {
    text,
    element: [
      about,
      table(
        "Merge rules",
        ["Column", "Take"],
        rules.map(({ name, rule, by }) => [name, row(rule, by)]),
      ),
    ],
  };
}
