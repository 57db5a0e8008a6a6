// Records side by side, with the words that the others lack marked.

import { badge, count, h, hint, percent, table } from "./dom.js";

const WORD = /([\p{L}\p{N}]+)/u;
const BLANK = /^[\s?-]*(n\/a|null|none|unknown)?\s*$/i;
const MAX_CHARS = 240;
const BRIEF_CHARS = 120;
const MAX_RECORDS = 12; // of a profile, in a list of profiles

export const MOST_DOUBTFUL = 0.7999; // the highest confidence that the summary counts as doubtful

const plain = (word) =>
  word
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replace(/^0+(?=\d)/, "");
const wordsOf = (text) =>
  text
    .split(WORD)
    .filter((_, at) => at % 2)
    .map(plain);

/** @param {Profile} profile @returns {Shown[]} */
export const recordsOf = (profile) =>
  Object.entries(profile.records).flatMap(([source, typical]) =>
    (typical ? [typical, ...(profile.repeats?.[source] ?? [])] : []).map((record) => ({ source, ...record })),
  );

/** @param {Shown} record */
export const inBrief = (record) => Object.values(record.values).filter(Boolean).join(" · ").slice(0, BRIEF_CHARS);

/** @param {{ confidence: number }} judged */
export const confidence = ({ confidence: share }) =>
  badge(
    `${percent(share, share > 0.99 && share < 1 ? 2 : 0)} confident`,
    share > MOST_DOUBTFUL ? "succeeded" : "doubtful",
  );

/**
 * A row per record and a column per field, or the reverse on a phone. With `all`, also the columns that were not compared.
 * Words are not `marked` in a list of unrelated records.
 * @param {Listing} listing @param {Shown[]} records
 */
export function sideBySide(listing, records, all = false, marked = true) {
  const most = all ? 20 * MAX_RECORDS : MAX_RECORDS;
  if (records.length > most)
    return [
      sideBySide(listing, records.slice(0, most), all, marked),
      hint(`${count(records.length - most)} more are in the download.`),
    ];
  const columns = listing.fields.map(({ name, columns: by }) => ({ name, of: (record) => by[record.source] ?? [] }));
  const unused = (record) =>
    Object.keys(record.values).filter((name) => !columns.some(({ of }) => of(record).includes(name)));
  const extras = all ? [...new Set(records.flatMap(unused))] : [];
  const shown = [
    ...columns,
    ...extras.map((name) => ({ name, of: (record) => (unused(record).includes(name) ? [name] : []) })),
  ];
  const held = records.map((record) => new Set(wordsOf(Object.values(record.values).join(" "))));
  const text = (record, { of }) =>
    of(record)
      .map((name) => (name in record.values ? record.values[name] : record.id))
      .filter(Boolean)
      .join(" ");
  const digits = (value) => value.replace(/\D/g, "");

  function cell(record, column) {
    const value = text(record, column);
    if (BLANK.test(value)) return h("span.hint", {}, value);
    const others = records.filter((other) => marked && other !== record && !BLANK.test(text(other, column)));
    const lacks = (other, word) =>
      !held[records.indexOf(other)].has(plain(word)) &&
      !(word.length > 2 && digits(text(other, column)).includes(word));
    const differs = (word) => others.length && 2 * others.filter((other) => lacks(other, word)).length > others.length;
    const cut = all || value.length <= MAX_CHARS ? value : `${value.slice(0, MAX_CHARS)}…`;
    return cut.split(WORD).map((piece, at) => (at % 2 && differs(piece) ? h("mark", {}, piece) : piece));
  }

  const label = (record) => [record.source, " ", h("span.hint", {}, record.id)];
  if (matchMedia("(max-width: 700px)").matches) {
    const filled = shown.filter((column) => records.some((record) => text(record, column)));
    const rows = filled.map((column) => [column.name, ...records.map((record) => cell(record, column))]);
    return h("div.turned", {}, table("Records", ["Field", ...records.map(label)], rows));
  }
  const rows = records.map((record) => [label(record), ...shown.map((column) => cell(record, column))]);
  const element = table("Records", ["Record", ...shown.map(({ name }) => name)], rows);
  // A column that holds several fields is shown once, across them.
  element.querySelectorAll("tbody tr").forEach((row, at) => {
    const cells = [...row.querySelectorAll("td")];
    const keys = shown.map(({ of }) => of(records[at]).join("\0"));
    for (let last = cells.length - 1; last > 0; last--) {
      if (!keys[last] || keys[last] !== keys[last - 1]) continue;
      cells[last - 1].colSpan += cells[last].colSpan;
      cells[last].remove();
    }
  });
  return element;
}
