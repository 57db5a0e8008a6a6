// Any two records: why they are together or apart, and the way to correct that.

import { get } from "./api.js";
import { evidenceChart } from "./charts.js";
import { inBrief, recordsOf, sideBySide } from "./comparison.js";
import { decisionButtons, displacementWarning, profileOf } from "./deciding.js";
import { button, card, fill, form, h, hint, link, live, newest, note } from "./dom.js";
import { compareAddress, nameOf, profileLink, whyQuery } from "./listing.js";
import { MOST_SEARCHED, TOO_LONG } from "./profiles.js";
import { plain } from "./words.js";

const MOST_FOUND = 8; // profiles, whose records are offered
const SIDES = ["left", "right"];

/** @param {Listing} listing @param {Visit} visit */
export async function compareView(listing, { query }) {
  /** @type {(Key | null)[]} */
  const pair = SIDES.map((side) => {
    const [source, id] = [query.get(`${side}_source`), query.get(`${side}_id`)];
    return source && id ? { source, id } : null;
  });
  const outcome = live();
  const show = newest(outcome);

  function pick(side, record) {
    pair[side] = record;
    history.replaceState(null, "", compareAddress(listing, pair[0], pair[1]));
    return show(explanation(listing, pair));
  }

  await show(explanation(listing, pair));
  const finders = ["First record", "Second record"].map((label, side) =>
    finder(listing, label, pair[side], (record) => pick(side, record)),
  );
  const about = hint("Pick any two records, to see why they are or are not together, and to correct that.");
  return [card("Compare two records", about, h("div.pair", {}, finders)), outcome];
}

/** @param {Listing} listing @param {(Key | null)[]} pair */
async function explanation(listing, pair) {
  const picked = pair.flatMap((key) => key ?? []);
  const profiles = [];
  for (const key of picked) {
    const profile = await profileOf(listing, key);
    if (!profile) return note(`There is no record ${nameOf(key)}.`, "error");
    profiles.push(profile);
  }
  const records = picked.flatMap((key, side) => recordsOf(profiles[side]).filter((r) => nameOf(r) === nameOf(key)));
  const [left, right] = records;
  if (!left) return null;
  if (!right || nameOf(left) === nameOf(right)) return card("Now pick another", sideBySide(listing, [left], true));
  const linked = profiles[0].entity === profiles[1].entity;
  // A job with another scorer cannot say why, and can still be corrected.
  const why = await get(`${listing.root}/why`, [listing.id], { query: whyQuery(left, right) }).catch((error) =>
    error.status === 422 ? null : Promise.reject(error),
  );
  /** @type {[string, boolean][]} */
  const answers = [
    ["These are the same", true],
    ["Not the same", false],
  ];
  const entities = [...new Set(profiles.map(({ entity }) => entity))];
  return card(
    linked ? "They are together" : "They are apart",
    why && h("p.lead", {}, plain(why.text)),
    sideBySide(listing, records, true),
    why && evidenceChart(listing, why),
    why?.through.map((key) =>
      hint(link(`Compare ${nameOf(left)} with ${nameOf(key)}`, compareAddress(listing, left, key))),
    ),
    entities.map((entity) => hint("Open profile ", profileLink(listing, entity))),
    !linked && displacementWarning(profiles, records),
    why?.reason === "decision"
      ? hint("To correct this, change or undo that answer under ", link("Decisions", `${listing.page}/decisions`), ".")
      : decisionButtons(listing, [{ left, right }], linked ? answers.reverse() : answers),
  );
}

/** @param {Listing} listing @param {string} label @param {Key | null} picked @param {(record: Shown) => unknown} onPick */
function finder(listing, label, picked, onPick) {
  const found = h("div.stack.found", { "aria-live": "polite" });
  const show = newest(found);
  const placeholder = `Any value, or “${listing.sources[0]} 17”`;
  const input = h("input", { type: "search", name: "q", required: true, placeholder, value: picked && nameOf(picked) });

  /** @param {Shown} record */
  const offer = (record) =>
    button([h("strong", {}, nameOf(record)), " ", inBrief(record)], () => {
      fill(found);
      input.value = nameOf(record);
      return onPick(record);
    });

  async function search(q) {
    if (q.length > MOST_SEARCHED) return note(TOO_LONG, "error");
    const { items } = await get(`${listing.root}/profiles`, [listing.id], { query: { q, limit: MOST_FOUND } });
    const records = items.flatMap(recordsOf);
    const exact = records.filter((record) => nameOf(record) === q.trim());
    const offered = (exact.length ? exact : records).slice(0, 3 * MOST_FOUND);
    return offered.length ? offered.map(offer) : hint("No record matches.");
  }

  const controls = [h("label.grow", {}, label, input), h("button", {}, "Find")];
  return h(
    "div.stack",
    {},
    form("row", ({ q }) => show(search(q)), controls),
    found,
  );
}
