// Bar charts as plain elements, with every figure also there as text.

import { count, h, hint } from "./dom.js";

const length = (share) => `${Math.max(0, Math.min(100, 100 * share))}%`;

export const bar = (share) => h("span.track", {}, h("span.bar", { style: { width: length(share) } }));

/** Rows of [label, share of the full width, text]. */
export function bars(rows) {
  return h(
    "dl.bars",
    {},
    rows.map(([label, share, text]) => [h("dt", {}, label), h("dd", {}, bar(share), h("span", {}, text))]),
  );
}

/** What each field says of a pair. @param {Listing} listing @param {{ evidence: Record<string, number> }} pair */
export function evidenceChart({ fields }, { evidence }) {
  const rows = fields.map(({ name }) => [name, evidence[name]]).filter(([, value]) => value);
  return (
    rows.length > 0 && [balance(rows), hint("A bar to the right speaks for a match, and one to the left against.")]
  );
}

/** Bars to the right for and to the left against. Rows of [label, value]. */
function balance(rows) {
  const most = Math.max(5, ...rows.map(([, value]) => Math.abs(value)));
  return h(
    "dl.bars",
    {},
    rows.map(([label, value]) => [
      h("dt", {}, label),
      h(
        "dd",
        {},
        h("span.against", {}, bar(-value / most)),
        bar(value / most),
        h("span", {}, `${value > 0 ? "+" : ""}${value.toFixed(1)}`),
      ),
    ]),
  );
}

/** Heights are logarithmic, since the doubtful few matter more than the certain many. */
export function deciles(counts) {
  const most = Math.log1p(Math.max(1, ...counts));
  return h(
    "ol.columns",
    {},
    counts.map((number, at) =>
      h(
        "li",
        { "aria-label": `${10 * at} to ${10 * at + 10}%: ${number} profiles` },
        h("span", {}, number > 9999 ? `${Math.round(number / 1000)}k` : count(number)),
        h("span.column", { style: { height: `${(100 * Math.log1p(number)) / most}px` } }),
        h("span", {}, `${10 * at}%`),
      ),
    ),
  );
}
