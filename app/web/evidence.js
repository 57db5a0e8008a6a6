// One profile: why its records were linked, and which others came close.

import { get, post, remove, startJob } from "./api.js";
import { balance } from "./charts.js";
import { confidence, recordsOf, sideBySide } from "./comparison.js";
import { badge, button, card, fill, h, hint, link, note, percent, row, table } from "./dom.js";
import { erasing } from "./erasing.js";
import { isJob, listAddress, nameOf, profileLink } from "./listing.js";

export const linkAgain = (previous) => button("Link again", () => startJob({ previous }), "primary");
/** @param {{ evidence: Record<string, number> }} pair */
export const evidenceChart = (pair) => balance(Object.entries(pair.evidence).filter(([, value]) => value));
export const announceDecision = () => dispatchEvent(new Event("decided"));

/** @param {Listing} listing @param {{ left: Shown, right: Shown }} pair @param {boolean} same */
export async function decide(listing, { left, right }, same) {
  const key = ({ source, id }) => ({ source, id });
  const made = await post(`${listing.root}/decisions`, [listing.id], {
    json: { left: key(left), right: key(right), same },
  });
  announceDecision();
  return /** @type {Decision} */ (made);
}

/** @param {Listing} listing @param {Decision} decision */
export const undo = (listing, decision) =>
  remove(`${listing.root}/decisions/{}`, [listing.id, decision.id]).then(announceDecision);

/** @param {Listing} listing */
export async function profileView(listing, entity) {
  const profile = await get(`${listing.root}/profiles/{}`, [listing.id, entity], {
    query: { origins: true, conflicts: true },
  });

  /** @param {Pair} pair */
  function pairCard(pair, linked) {
    const actions = h("div.row", { "aria-live": "polite" });
    const offer = () =>
      fill(
        actions,
        button(linked ? "Not the same" : "These are the same", async () => {
          const made = await decide(listing, pair, !linked);
          const now = [
            "Done. ",
            link(`See ${nameOf(pair.left)} as it is now`, listAddress(listing, { q: nameOf(pair.left) })),
          ];
          fill(
            actions,
            h("span", {}, isJob(listing) ? "Noted." : now),
            button("Undo", () => undo(listing, made).then(offer)),
            isJob(listing) && linkAgain(listing.id),
          );
        }),
      );
    return h(
      "section.card",
      {},
      row(
        h("h3.grow", {}, `${nameOf(pair.left)} and ${nameOf(pair.right)}`),
        badge(`${percent(pair.probability)} likely`, "queued"),
      ),
      !linked && [
        hint("Now in profile ", profileLink(listing, pair.right.entity)),
        sideBySide(listing, [pair.left, pair.right]),
      ],
      evidenceChart(pair),
      offer(),
    );
  }

  const merged = Object.entries(profile.merged).map(([name, value]) => [
    name,
    value,
    profile.origins?.[name]?.map(nameOf).join(", "),
    profile.conflicts?.includes(name) && badge("records differ", "doubtful"),
  ]);
  const view = h("div.stack");
  return fill(view, [
    profile.entity !== entity && note(`Profile ${entity} was merged into this one.`, "info"),
    card(
      ["Profile ", profile.entity, " ", confidence(profile)],
      sideBySide(listing, recordsOf(profile), true),
      h("h3", {}, "Merged"),
      table("Merged record", ["Column", "Value", "From", "Conflict"], merged),
    ),
    h("h2", {}, "Evidence"),
    hint(
      profile.pairs.length
        ? "Each bar shows how much a field says for or against the pair."
        : "This record was linked to no other.",
    ),
    h(
      "div.pair",
      {},
      profile.pairs.map((pair) => pairCard(pair, true)),
    ),
    h("h2", {}, "Runners-up"),
    profile.runners_up.length
      ? profile.runners_up.map((pair) => pairCard(pair, false))
      : hint("No other record came close."),
    !isJob(listing) && erasing(listing, profile, view),
  ]);
}
