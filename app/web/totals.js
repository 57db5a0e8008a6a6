// The answer that adds up a source's amounts for each entity.

import { button, checkbox, h, hint, listed, note, row } from "./dom.js";
import { isJob } from "./listing.js";
import { startJob } from "./starting.js";

const AMOUNT = /^[-−+(]?\s*(\p{Sc}|[A-Z]{3} )?\s*-?\d[\d.,'\s]*(\p{Sc}|[A-Za-z]{1,3})?\s*[-)]?$/u;
const DATE_OR_CODE = /^(\d+\.\d+\.(\d\d){1,2}$|0\d)/;
const HAS_CENTS = /[.,]\d\d\D*$/;
const NAMES_AN_AMOUNT = /amount|amt|total|sum|value|spend|paid|cost|net\b|gross|debit|credit|betrag|montant|importe/i;
const NAMES_A_LABEL =
  /(^|[^a-z])(id|no|nr|num|number|code|ref|zip|postcode|phone|tel|year|date|account|cent(re|er)|lat|lon|lng)($|[^a-z])/i;
const NAMES_A_CURRENCY = /curr|ccy|w(ä|ae)hrung|devise|moneda|valuta/i;
const MOSTLY = 0.8; // of a column's values are amounts, so that a stray "n/a" does not hide it

/**
 * Null if the source has nothing to add up.
 * @param {Listing} listing @param {string} source @param {Profile[]} sample @param {number} rows @returns {Answer | null}
 */
export function totalsOf(listing, source, sample, rows) {
  const records = sample.map((profile) => profile.records[source]?.values ?? {});
  const columns = Object.keys(records[0] ?? {});
  const subject = listing.fields.filter(({ role }) => role === "subject");
  const naming = [...new Set(subject.flatMap((field) => field.columns[source] ?? []))];
  const valuesOf = (column) => records.flatMap((record) => record[column]?.trim() || []);

  function isAmount(column) {
    const values = valuesOf(column);
    const amounts = values.filter((value) => AMOUNT.test(value) && !DATE_OR_CODE.test(value));
    const type = listing.fields.find((field) => field.columns[source]?.includes(column))?.type ?? "number";
    const isLabel = NAMES_A_LABEL.test(column) || (type !== "number" && !NAMES_AN_AMOUNT.test(column));
    return amounts.length > MOSTLY * values.length && !isLabel && !naming.includes(column);
  }

  const amounts = columns.filter(isAmount);
  if (!amounts.length || !naming.length) return null;
  const likely = amounts.filter(
    (column) => NAMES_AN_AMOUNT.test(column) || valuesOf(column).every((value) => HAS_CENTS.test(value)),
  );
  const ticked = new Set(likely.length ? likely : amounts.slice(0, 1));
  const tick = (column) =>
    checkbox(column, {
      checked: ticked.has(column),
      onchange: ({ target }) => ticked[target.checked ? "add" : "delete"](column),
    });
  const unused = (name) => (columns.includes(name) ? unused(`${name} (all rows)`) : name);

  function wanted() {
    const sums = amounts.filter((column) => ticked.has(column));
    const aggregate = {
      [unused("rows")]: "count",
      ...Object.fromEntries(sums.map((column) => [unused(`total ${column}`), { sum: column }])),
      ...(naming.length === 1 && { [unused("spellings")]: { all: naming[0] } }),
    };
    const currency = columns.filter((column) => NAMES_A_CURRENCY.test(column) && !amounts.includes(column));
    const column = [...naming, ...Object.keys(aggregate), ...currency, "confidence"];
    return { distinct: source, aggregate: JSON.stringify(aggregate), column, conflicts: false };
  }

  return {
    title: `Totals ${listing.sources.length > 1 ? `of ${source} ` : ""}for each ${listed(naming)}`,
    rows,
    wanted,
    about: [
      hint("Each has one row, however its name was spelled."),
      h("div.row", { role: "group", "aria-label": "Add up" }, h("span.hint", {}, "Add up"), amounts.map(tick)),
      byNameAlone(listing, naming),
    ],
  };
}

/** A ledger's other columns differ from row to row, and can split a supplier if they are compared. @param {Listing} listing */
function byNameAlone(listing, naming) {
  const compared = listing.fields.filter(({ role }) => role !== "subject" && role !== "event");
  if (!isJob(listing) || listing.sources.length > 1 || !compared.length) return null;
  /** @type {Field[]} */
  const fields = listing.fields.map((field) => (compared.includes(field) ? { ...field, role: "event" } : field));
  const others = listed(compared.map(({ name }) => name));
  return row(
    note(
      `Rows were also compared by ${others}. If that differs from row to row, one ${listed(naming)} may have several totals.`,
    ),
    button(`Group by ${listed(naming)} alone`, () => startJob({ previous: listing.id, options: { fields } })),
  );
}
