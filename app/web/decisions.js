// Every decision on a job, to be undone at any time, and a way to decide on any two records.

import { api, everything, remove } from "./api.js";
import { recordsOf, sideBySide } from "./comparison.js";
import { button, card, fill, form, h, hint, table } from "./dom.js";
import { decide, linkAgain } from "./evidence.js";
import { listAddress } from "./profiles.js";

const MOST_FOUND = 8;

const named = ({ source, id }) => `${source} ${id}`;

export async function decisionsView(job) {
  const list = h("div.stack", { "aria-live": "polite" });
  const recordLink = ({ source, id }) => h("a", { href: listAddress(job, { source, record: id }) }, named({ source, id }));

  async function refresh() {
    const decisions = await everything(`/jobs/${job.id}/decisions`);
    const rows = decisions.map(({ id, left, right, same, inherited }) => [
      recordLink(left), recordLink(right), same ? "Same" : "Not the same", inherited ? "Applied" : "Not yet applied",
      button("Undo", async () => { await remove(`/jobs/${job.id}/decisions/${id}`); await refresh(); }),
    ]);
    fill(list, rows.length ? table("Decisions", ["Record", "Other record", "Decision", "In this result", "Undo"], rows) : hint("There are no decisions."),
      h("div.row", {}, linkAgain(job), hint("Decisions, and the undoing of them, take effect when you link again.")));
  }

  await refresh();
  return [card("Decisions", list), byHand(job, refresh)];
}

function byHand(job, onDecision) {
  const pair = {};
  const chosen = h("div.stack", { "aria-live": "polite" });

  async function answer(same) {
    await decide(job, pair, same);
    fill(chosen, hint("Noted."));
    await onDecision();
  }

  function pick(side, record) {
    pair[side] = record;
    fill(chosen, sideBySide(job, [pair.left, pair.right].filter(Boolean), true),
      pair.left && pair.right && h("div.row", {}, button("These are the same", () => answer(true)), button("Not the same", () => answer(false))));
  }

  return card("Link or part any two records",
    h("div.pair", {}, finder(job, "First record", (record) => pick("left", record)), finder(job, "Second record", (record) => pick("right", record))), chosen);
}

function finder(job, label, onPick) {
  const found = h("div.stack.found");

  async function search({ q }) {
    const { items } = await api(`/jobs/${job.id}/profiles`, { query: { q, limit: MOST_FOUND } });
    const records = items.flatMap(recordsOf).slice(0, 3 * MOST_FOUND);
    const text = (record) => [h("strong", {}, named(record)), " ", Object.values(record.values).filter(Boolean).join(" · ").slice(0, 120)];
    fill(found, records.length ? records.map((record) => button(text(record), () => (fill(found), onPick(record)))) : hint("No record matches."));
  }

  return h("div.stack", {},
    form("row", search, h("label.grow", {}, label, h("input", { type: "search", name: "q", required: true, placeholder: "Any value or record id" })), h("button", {}, "Find")),
    found);
}
