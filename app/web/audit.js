// Auditing: a random sample of pairs, shown without their verdicts, whose answers measure the result.

import { answerBar } from "./answering.js";
import { get, post, put } from "./api.js";
import { sideBySide } from "./comparison.js";
import { button, card, fill, form, h, hint, live, percent, plural, reload, table } from "./dom.js";
import { whatIsAsked } from "./listing.js";

const SIZE = 200;

/** @param {Listing} listing @param {Visit} visit */
export async function auditView(listing, { signal }) {
  const { items } = await get("/jobs/{}/audits", [listing.id], { query: { limit: 1 } });
  const start = ({ size }) =>
    post("/jobs/{}/audits", [listing.id], { json: { size: +size, seed: items.length ? items[0].seed + 1 : 0 } }).then(
      reload,
    );
  const size = h(
    "label",
    {},
    "Pairs",
    h("input", { name: "size", type: "number", min: 2, max: 2000, value: SIZE, required: true }),
  );
  const another = form(
    "row",
    start,
    size,
    h("button", { class: items.length ? "plain" : "primary" }, items.length ? "Start another audit" : "Start an audit"),
  );
  const about = hint(
    "You answer a random sample of pairs, without being told which were linked. That measures the result, and changes nothing in it.",
  );
  if (!items.length) return card("How right is this result?", about, another);

  const audit = await get("/jobs/{}/audits/{}", [listing.id, items[0].id]);
  const [stage, figures] = [h("section.card", { "aria-live": "polite" }), live()];
  let at = audit.answers.findLastIndex((own) => own !== null) + 1;

  /** @param {AuditState} state */
  function draw(state) {
    const pair = audit.pairs[at];
    if (pair)
      fill(
        stage,
        h("h2", {}, `Are these the same? Pair ${at + 1} of ${audit.pairs.length}`),
        hint(whatIsAsked(listing)),
        sideBySide(listing, [pair.left, pair.right], true),
      );
    else fill(stage, h("h2", {}, audit.pairs.length ? "The audit is complete" : "This result has no pairs to audit"));
    // While the next pair is in view, a change in the figures would give away the last one's verdict.
    fill(
      figures,
      hint(`${plural(state.answered, "pair")} answered.`),
      pair ? button("Show the figures so far", () => fill(figures, estimate(state))) : estimate(state),
    );
  }

  async function set(number, same, next) {
    if (!audit.pairs[number]) return;
    const state = await put("/jobs/{}/audits/{}/answers/{}", [listing.id, audit.id, number], { json: { same } });
    at = next;
    draw(state);
  }

  const answer = (same) => () => set(at, same, at + 1);
  draw(audit);
  const bar = answerBar(
    {
      y: ["Same", answer(true)],
      n: ["Not the same", answer(false)],
      s: ["Cannot tell", answer(null)],
      u: ["Undo", () => set(at - 1, null, at - 1)],
    },
    signal,
  );
  return [about, bar, stage, card("How right is this result?", figures, another)];
}

/** @param {AuditState} state */
function estimate({ precision, recall, note }) {
  if (!precision || !recall) return hint("Too few pairs have been answered to tell.");
  const line = (label, { estimate: value, low, high }) => [
    label,
    percent(value),
    `${percent(low)} to ${percent(high)}`,
  ];
  const rows = [line("Precision: links that are right", precision), line("Recall: true pairs that are linked", recall)];
  return [table("Accuracy", ["Measure", "Estimate", "95% interval"], rows), hint(note)];
}
