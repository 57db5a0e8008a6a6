// The review queue: the most doubtful pair of each doubtful profile, least confident first.

import { api, everything, remove } from "./api.js";
import { MOST_DOUBTFUL, sideBySide } from "./comparison.js";
import { fill, guarded, h, hint, plural, showAlert } from "./dom.js";
import { decide, evidenceChart, explained, linkAgain } from "./evidence.js";
import { profileLink } from "./profiles.js";

const pairKey = ({ left, right }) => JSON.stringify([left, right].map(({ source, id }) => JSON.stringify([source, id])).sort());

async function* doubtfulPairs(job, seen) {
  let cursor = null;
  let left = job.summary.doubtful + 1;
  do {
    const page = await api(`/jobs/${job.id}/profiles`, { query: { order: "confidence", max_confidence: MOST_DOUBTFUL, cursor, limit: 20 } });
    for (const { entity } of page.items) {
      left--;
      const profile = await explained(job, entity);
      // The weakest link, unless a runner-up is nearer still to being taken.
      const doubts = [...profile.pairs.map((pair) => [1 - pair.probability, pair, true]),
        ...profile.runners_up.map((pair) => [Math.min(pair.probability, 1 - profile.confidence), pair, false])];
      const [, pair, linked] = doubts.sort(([a, one], [b, other]) => b - a || one.score - other.score)[0] ?? [];
      if (pair && !seen.has(pairKey(pair))) {
        seen.add(pairKey(pair));
        yield { profile, pair, linked, left };
      }
    }
    cursor = page.next_cursor;
  } while (cursor);
}

export async function reviewView(job, signal) {
  const earlier = await everything(`/jobs/${job.id}/decisions`);
  const queue = doubtfulPairs(job, new Set(earlier.map(pairKey)));
  const [done, undone] = [[], []];
  const [stage, tally] = [h("section.card", { "aria-live": "polite" }), h("span.grow", { role: "status" })];
  let current;
  let busy = false;

  async function advance(item) {
    current = item ?? undone.pop() ?? (await queue.next()).value;
    const waiting = earlier.filter(({ inherited }) => !inherited).length + done.filter(({ decision }) => decision).length;
    tally.textContent = `${current ? `At most ${plural(current.left, "profile")} left to review. ` : ""}${plural(waiting, "decision")} to apply.`;
    if (!current) return fill(stage, h("h2", {}, "Nothing is left to review"), hint(waiting ? "Link again to apply your decisions." : "Any two records can still be linked or parted under Decisions."));
    const { profile, pair, linked } = current;
    return fill(stage,
      h("h2", {}, "Are these the same?"),
      hint(linked ? "They are linked, in profile " : "They are not linked. The first is in profile ", profileLink(job, profile.entity), "."),
      sideBySide(job, [pair.left, pair.right], true), evidenceChart(pair),
      hint("Each bar shows how much a field says for or against the pair. The whole record's includes the odds against any two records matching."));
  }

  async function answer(same) {
    if (!current) return;
    done.push({ item: current, decision: same === null ? null : await decide(job, current.pair, same) });
    await advance();
  }

  async function undo() {
    if (!done.length) return;
    const { item, decision } = done.at(-1);
    if (decision) await remove(`/jobs/${job.id}/decisions/${decision.id}`);
    done.pop();
    if (current) undone.push(current);
    await advance(item);
  }

  const keys = { y: ["Same", () => answer(true)], n: ["Not the same", () => answer(false)], s: ["Skip", () => answer(null)], u: ["Undo", undo] };

  async function act(key) {
    if (busy) return;
    busy = true;
    showAlert(null);
    await keys[key][1]().finally(() => (busy = false));
  }

  document.addEventListener("keydown", guarded((event) => {
    const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat || event.target.matches("input"));
    return plain && Object.hasOwn(keys, event.key.toLowerCase()) && act(event.key.toLowerCase());
  }), { signal });
  await advance();
  const buttons = Object.entries(keys).map(([key, [label]]) =>
    h("button", { type: "button", "aria-keyshortcuts": key, onclick: () => act(key) }, label, h("kbd", { "aria-hidden": "true" }, key.toUpperCase())));
  return [h("div.row", {}, buttons, tally, linkAgain(job)), stage];
}
