// Auditing: a random sample of pairs, shown without their verdicts, whose answers measure the result.

import { answerBar } from "./answering.js";
import { get, post, put, remove } from "./api.js";
import { sideBySide } from "./comparison.js";
import { button, card, fill, form, h, hint, link, listTable, live, moment, percent, plural } from "./dom.js";
import { whatIsAsked } from "./listing.js";

const SIZE = 200;
const [PRECISION, RECALL] = ["Links that are right", "True pairs that are linked"];
const ANSWER = "/jobs/{}/audits/{}/answers/{}";

/** @param {Listing} listing @param {Visit} visit */
export async function auditView(listing, { query, signal }) {
  const { items } = await get("/jobs/{}/audits", [listing.id]);
  const address = (id) => `${listing.page}/audit?audit=${id}`;
  async function start({ size }) {
    const json = { size: +size, seed: items.length ? items[0].seed + 1 : 0 };
    location.hash = address((await post("/jobs/{}/audits", [listing.id], { json })).id);
  }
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

  const audit = await get("/jobs/{}/audits/{}", [listing.id, query.get("audit") ?? items[0].id]);
  if (!audit.pairs.length) return card("This result has no pairs to audit", hint("No two records came close."));
  const [stage, figures] = [h("section.card", { "aria-live": "polite" }), live()];
  let at = audit.reached;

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
    else fill(stage, h("h2", {}, "The audit is complete"));
    // While the next pair is in view, a change in the figures would give away the last one's verdict.
    fill(
      figures,
      hint(`${plural(state.answered, "pair")} answered.`),
      pair ? button("Show the figures so far", () => fill(figures, estimate(state))) : estimate(state),
    );
  }

  const answer = (same) => async () => {
    if (at === audit.pairs.length) return;
    const state = await put(ANSWER, [listing.id, audit.id, at], { json: { same } });
    at++;
    draw(state);
  };

  async function back() {
    if (!at) return;
    const state = await remove(ANSWER, [listing.id, audit.id, at - 1]);
    at--;
    draw(state);
  }

  draw(audit);
  const bar = answerBar(
    {
      y: ["Same", answer(true)],
      n: ["Not the same", answer(false)],
      s: ["Cannot tell", answer(null)],
      u: ["Undo", back],
    },
    signal,
  );
  const others = items
    .filter(({ id }) => id !== audit.id)
    .map((other) => [
      link(moment(other.created_at), address(other.id)),
      `${other.answered} of ${other.answers.length}`,
      withInterval(other.precision),
      withInterval(other.recall),
    ]);
  return [
    about,
    bar,
    h("div.asking.stack", {}, stage, card("How right is this result?", figures, another)),
    others.length > 0 &&
      card("Other audits", listTable("Other audits", ["Started", "Answered", PRECISION, RECALL], others)),
  ];
}

/** What the job's fullest audit found, or null if none has a figure yet. @param {Listing} listing */
export async function auditedSentence(listing) {
  const { items } = await get("/jobs/{}/audits", [listing.id]);
  const [fullest] = items.filter(({ precision }) => precision).sort((a, b) => b.answered - a.answered);
  if (!fullest) return null;
  return [
    link(`An audit of ${plural(fullest.answered, "pair")}`, `${listing.page}/audit?audit=${fullest.id}`),
    ` found that ${withInterval(fullest.precision)} of the links are right, and that ${withInterval(fullest.recall)} of the true pairs are linked.`,
  ];
}

/** @param {AuditState["precision"]} figure */
const withInterval = (figure) =>
  figure ? `${percent(figure.estimate)} (${percent(figure.low)} to ${percent(figure.high)})` : "Not yet known";

/** @param {AuditState} state */
function estimate({ precision, recall, note }) {
  if (!precision || !recall) return hint("Too few pairs have been answered to tell.");
  return [
    h("p", {}, `${PRECISION} (precision): `, h("strong", {}, withInterval(precision))),
    h("p", {}, `${RECALL} (recall): `, h("strong", {}, withInterval(recall))),
    hint("The true figure is 95% likely to lie in the range in brackets. ", note),
  ];
}
