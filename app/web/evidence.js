// One profile: why its records were linked, and which others came close.

import { api, post, remove, startJob } from "./api.js";
import { balance } from "./charts.js";
import { confidence, recordsOf, sideBySide } from "./comparison.js";
import { badge, button, card, fill, h, hint, percent, table } from "./dom.js";
import { profileLink } from "./profiles.js";

export const explained = (job, entity) => api(`/jobs/${job.id}/profiles/${encodeURIComponent(entity)}`);
export const linkAgain = (job) => button("Link again", () => startJob({ previous: job.id }), "primary");
export const evidenceChart = (pair) => balance(Object.entries(pair.evidence).filter(([, value]) => value));

export function decide(job, { left, right }, same) {
  const key = ({ source, id }) => ({ source, id });
  return post(`/jobs/${job.id}/decisions`, { left: key(left), right: key(right), same });
}

export async function profileView(job, entity) {
  const profile = await explained(job, entity);

  function pairCard(pair, linked) {
    const actions = h("div.row", { "aria-live": "polite" });
    const offer = () => fill(actions, button(linked ? "Not the same" : "These are the same", async () => {
      const { id } = await decide(job, pair, !linked);
      const undo = button("Undo", async () => { await remove(`/jobs/${job.id}/decisions/${id}`); offer(); });
      fill(actions, "Noted.", undo, linkAgain(job));
    }));
    return h("section.card", {},
      h("div.row", {}, h("h3.grow", {}, `${pair.left.source} ${pair.left.id} and ${pair.right.source} ${pair.right.id}`),
        badge(`${percent(pair.probability)} likely`, "queued")),
      !linked && [hint("Now in profile ", profileLink(job, pair.right.entity)), sideBySide(job, [pair.left, pair.right])],
      evidenceChart(pair), offer());
  }

  return [
    card(["Profile ", entity, " ", confidence(profile)], sideBySide(job, recordsOf(profile), true), h("h3", {}, "Merged"),
      table("Merged record", Object.keys(profile.merged), [Object.values(profile.merged)])),
    h("h2", {}, "Evidence"),
    hint(profile.pairs.length ? "Each bar shows how much a field says for or against the pair." : "This record was linked to no other."),
    h("div.pair", {}, profile.pairs.map((pair) => pairCard(pair, true))),
    h("h2", {}, "Runners-up"),
    profile.runners_up.length ? profile.runners_up.map((pair) => pairCard(pair, false)) : hint("No other record came close."),
  ];
}
