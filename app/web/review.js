// Teaching: the service's questions, each of which follows from the answers so far.

import { answerBar } from "./answering.js";
import { get } from "./api.js";
import { sideBySide } from "./comparison.js";
import { decide, undo } from "./deciding.js";
import { button, fill, h, hint, link, listed, note, row } from "./dom.js";
import { nameOf, pairKey, whatIsAsked } from "./listing.js";

const [SURE, DENIED] = [0.95, 2]; // one sure pair that is denied may be a slip
const MOST_ASKED = 200; // at a time, as the API has it

/** @param {Listing} listing @param {Visit} visit */
export async function reviewView(listing, { signal }) {
  const stage = h("section.card", { "aria-live": "polite" });
  /** @type {{ question: Question, made: Decision[] }[]} */
  const done = [];
  /** @type {Question | undefined} */
  let current;

  async function next() {
    current = undefined;
    const skipped = done.filter(({ made }) => !made.length).map(({ question }) => pairKey(question));
    try {
      const { items } = await get("/jobs/{}/questions", [listing.id], {
        query: { limit: Math.min(skipped.length + 1, MOST_ASKED) },
        signal,
      });
      show(items.find((question) => !skipped.includes(pairKey(question))));
    } catch (error) {
      fill(stage, note(error.message, "error"), hint("Your answers so far are safe."), row(button("Try again", next)));
    }
  }

  /** @param {Question | undefined} question */
  function show(question) {
    current = question;
    if (!question) {
      return fill(
        stage,
        h("h2", {}, "Nothing is left to review"),
        hint("Any two records can still be linked or parted under ", link("Compare", `${listing.page}/compare`), "."),
      );
    }
    const { left, right, linked, displaces } = question;
    const denied = done.filter(({ question: asked, made }) => asked.probability > SURE && made[0]?.same === false);
    return fill(
      stage,
      denied.length >= DENIED &&
        note([
          `You have parted ${denied.length} pairs that it was sure of, so it may have the wrong idea of what a profile is. `,
          link("Check the subject and the columns", listing.page),
        ]),
      h("h2", {}, "Are these the same?"),
      hint(whatIsAsked(listing)),
      sideBySide(listing, [left, right], true),
      hint(linked ? "They are linked now. “Not the same” breaks that link." : "They are not linked now."),
      displaces.length > 0 && [
        h("h3", {}, `“Same” may break the present link to ${listed(displaces.map(nameOf))}`),
        sideBySide(listing, displaces, true),
      ],
    );
  }

  async function answer(same) {
    if (!current) return;
    done.push({ question: current, made: same === null ? [] : await decide(listing, [current], same) });
    await next();
  }

  async function back() {
    const last = done.at(-1);
    if (last?.made.length) await undo(listing, last.made);
    if (last) show(done.pop()?.question);
  }

  await next();
  const bar = answerBar(
    {
      y: ["Same", () => answer(true)],
      n: ["Not the same", () => answer(false)],
      s: ["Skip", () => answer(null)],
      u: ["Undo", back],
    },
    signal,
  );
  return [
    hint(
      "Your answers also help to decide the other pairs, and fifty are usually enough. Then link again. To find out how many of the links are right, ",
      link("check a random sample", `${listing.page}/audit`),
      ".",
    ),
    bar,
    h("div.asking", {}, stage),
  ];
}
