// The rules by which each column's merged value is chosen.

import { chooseMerge, chosenMerge, get, patch } from "./api.js";
import { fill, h, hint, picker, row, table } from "./dom.js";
import { isJob } from "./listing.js";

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

/** @param {Listing} listing */
export async function mergeRules(listing) {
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
        choices.map((choice) => h("option", { value: choice, selected: choice === chosen }, choice)),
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
    return Object.fromEntries(set.map((column) => [column.name, written(column)]));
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
