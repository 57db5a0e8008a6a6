// The options that are offered before linking.

import { checkbox, fill, h, hint, named, row, select } from "./dom.js";

const LISTS = {
  subject: [
    "Columns that name the entity",
    "Leave these unticked to have them guessed. For households, tick the surname and the address.",
  ],
  must_agree: [
    "Columns that must agree",
    "Records that differ in one of these are never linked. A blank differs from nothing.",
  ],
  same_if: [
    "Columns that prove a match",
    "Records that are equal in one of these are always linked, as with a tax number.",
  ],
};
const REPEATS = { auto: "Find out if it has any", all: "It has some", none: "It has none" };

/** A range as the page writes it: "5" or "0..5". */
export const rangeText = (range) =>
  Array.isArray(range) && range[0] === -range[1] ? `${range[1]}` : [range ?? []].flat().join("..");

export function parseRange(text, name) {
  const ends = text.split("..").map((end) => (end.trim() ? Number(end) : NaN));
  if (ends.length > 2 || ends.some(Number.isNaN))
    throw new Error(`For ${name}, give the most that it may differ by, such as 5, or a range, such as 0..5.`);
  return ends.length === 2 ? ends : [-Math.abs(ends[0]), Math.abs(ends[0])];
}

/**
 * `offer` takes the datasets so far, and `options` gives what was chosen. With `inherits`, that undoes what was not.
 * @param {Options} earlier @param {boolean} inherits
 */
export function choices(earlier, inherits) {
  const element = h("details.card", { hidden: true, open: Object.keys(earlier).some((name) => name !== "duplicates") });
  const ticked = Object.fromEntries(Object.keys(LISTS).map((name) => [name, new Set(earlier[name])]));
  const ranges = new Map(Object.entries(earlier.within ?? {}).map(([name, range]) => [name, rangeText(range)]));
  const state = {
    prefer: earlier.prefer?.[0] ?? "",
    threshold: `${earlier.threshold ?? ""}`,
    duplicates: earlier.duplicates,
  };
  const set = (name, value) => Object.assign(state, { [name]: value });
  /** @type {{ names: string[], columns: string[] }} */
  let known = { names: [], columns: [] };

  const group = (title, about, ...children) => h("fieldset", {}, h("legend", {}, title), hint(about), row(children));

  function list(name) {
    const [title, about] = LISTS[name];
    const box = (column) =>
      checkbox(column, {
        checked: ticked[name].has(column),
        onchange: ({ target }) => ticked[name][target.checked ? "add" : "delete"](column),
      });
    return group(title, about, known.columns.map(box));
  }

  function near() {
    const input = (name) =>
      h(
        "label",
        {},
        `${name} differs by at most`,
        h("input", { size: 8, value: ranges.get(name), oninput: ({ target }) => ranges.set(name, target.value) }),
      );
    const onchange = ({ target }) => {
      ranges.set(target.value, "");
      target.parentElement.before(input(target.value));
      target.selectedOptions[0].remove();
    };
    const others = known.columns.filter((name) => !ranges.has(name));
    const about =
      "For dates, in days, and for amounts. A range such as 0..5 is the later source's value less the earlier source's.";
    return group(
      "Columns that must be near",
      about,
      [...ranges.keys()].map(input),
      select("Add a column", { onchange }, [["", "–"], ...named(others)]),
    );
  }

  /** @param {Dataset[]} datasets */
  function offer(datasets) {
    const given = [...Object.keys(LISTS).flatMap((name) => earlier[name] ?? []), ...Object.keys(earlier.within ?? {})]; // may name fields
    known = {
      names: datasets.map(({ name }) => name),
      columns: [...new Set([...datasets.flatMap((dataset) => dataset.columns), ...given])],
    };
    element.hidden = !datasets.length;
    const several = known.names.length > 1 && [
      select(
        "Source whose values win when merging",
        { onchange: ({ target }) => set("prefer", target.value) },
        [["", "Whichever most agree on"], ...named(known.names)],
        state.prefer,
      ),
      select(
        "Repeats inside a source",
        { onchange: ({ target }) => set("duplicates", target.value === "all" ? [] : target.value) },
        Object.entries(REPEATS),
        Array.isArray(state.duplicates) ? "all" : (state.duplicates ?? "auto"),
      ),
    ];
    const threshold = thresholdInput(state.threshold, ({ target }) => set("threshold", target.value));
    fill(
      element,
      h("summary", {}, "Options"),
      h("div.stack", {}, Object.keys(LISTS).map(list), near(), row(threshold, several)),
    );
  }

  /** @returns {Options} */
  function options() {
    const within = [...ranges].filter(([name, text]) => text.trim() && known.columns.includes(name));
    const listed = Array.isArray(state.duplicates) && state.duplicates.filter((name) => known.names.includes(name));
    const repeating = listed ? (listed.length ? listed : known.names) : state.duplicates;
    const all = {
      duplicates: known.names.length > 1 ? repeating : "auto",
      ...Object.fromEntries(
        Object.keys(LISTS).map((name) => [name, known.columns.filter((column) => ticked[name].has(column))]),
      ),
      within: Object.fromEntries(within.map(([name, text]) => [name, parseRange(text, name)])),
      prefer: known.names.filter((name) => name === state.prefer),
      threshold: state.threshold === "" ? null : Number(state.threshold),
    };
    const isSet = (value) => value != null && (typeof value !== "object" || Object.keys(value).length > 0);
    return Object.fromEntries(
      Object.entries(all).filter(([name, value]) => inherits || name in earlier || isSet(value)),
    );
  }

  return { element, offer, options };
}

export function thresholdInput(value, oninput = (_event) => {}) {
  return h(
    "label",
    {},
    "Threshold, from 0 to 1: higher links less",
    h("input", { type: "number", min: 0, max: 1, step: 0.05, placeholder: "default", value, oninput }),
  );
}
