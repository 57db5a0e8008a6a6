// Every decision, to be changed or undone at any time, and a file of further ones.

import { get, post, put } from "./api.js";
import { inBrief } from "./comparison.js";
import { announceDecision, undo } from "./deciding.js";
import { button, card, fill, form, h, hint, link, listTable, live, note, paged, plural, row } from "./dom.js";
import { isJob, listAddress, nameOf } from "./listing.js";
import { MOST_SEARCHED, TOO_LONG } from "./profiles.js";

const LIMIT = 25;

/** @param {Listing} listing */
export async function decisionsView(listing) {
  const results = live();
  const listOf = (q) =>
    paged(
      (cursor) => get(`${listing.root}/decisions`, [listing.id], { query: { cursor, limit: LIMIT, values: true, q } }),
      ({ items }) =>
        items.length
          ? listTable("Decisions", ["Record", "Other record", "Decision", "In this result", "Change"], items.map(line))
          : hint(q ? "No decision matches." : "There are no decisions."),
    );
  let list = listOf("");
  const refresh = () => list.turn();

  /** @param {Decision} decision */
  function line(decision) {
    const { id, left, right, same, inherited, records = [] } = decision;
    const end = (key, record) =>
      record
        ? [link(nameOf(key), listAddress(listing, { q: nameOf(key) })), hint(inBrief(record))]
        : [nameOf(key), hint("It is not in these files.")];
    const state = records.includes(null)
      ? "Not applied: a record is missing"
      : inherited || !isJob(listing)
        ? "Applied"
        : "Not yet applied";
    const reverse = () =>
      put(`${listing.root}/decisions/{}`, [listing.id, id], { json: { same: !same } })
        .then(announceDecision)
        .then(refresh);
    const actions = row(
      button(same ? "Change to not the same" : "Change to same", reverse, "small"),
      button("Undo", () => undo(listing, [decision]).then(refresh), "small"),
    );
    return [end(left, records[0]), end(right, records[1]), same ? "Same" : "Not the same", state, actions];
  }

  async function search({ q = "" }) {
    list = listOf(q);
    fill(results, q.length > MOST_SEARCHED ? note(TOO_LONG, "error") : await refresh());
  }

  await search({});
  const when = hint(
    isJob(listing)
      ? "Decisions, and the undoing of them, take effect when you link again."
      : "A decision takes effect at once.",
    " To link or part any two records, ",
    link("compare them", `${listing.page}/compare`),
    ".",
  );
  const searching = form(
    "row",
    search,
    h("label.grow", {}, "Search the decisions", h("input", { type: "search", name: "q" })),
    h("button", {}, "Search"),
  );
  return [card("Decisions", when, searching, results), knownMatches(listing, refresh)];
}

/** @param {Listing} listing */
function knownMatches(listing, onDecision) {
  const outcome = live();

  async function onchange({ target }) {
    const [body] = target.files;
    try {
      fill(
        outcome,
        hint(
          `The file holds ${plural((await post(`${listing.root}/decisions/file`, [listing.id], { body })).length, "decision")}.`,
        ),
      );
      announceDecision();
      await onDecision();
    } catch (error) {
      fill(outcome, note(error.message, "error"), hint("Nothing of the file was stored."));
    }
    target.value = "";
  }

  const [first, second] = listing.sources;
  const shape = second
    ? `a column of ids under each source's name, such as ${first} and ${second}, and a match in each row; or `
    : "";
  return card(
    "Known matches",
    hint(`A table with ${shape}the columns left.source, left.id, right.source and right.id.`),
    h("label.hint", {}, "File of known matches", h("input", { type: "file", onchange })),
    outcome,
  );
}
