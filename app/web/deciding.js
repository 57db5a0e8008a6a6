// Saying that records are the same, or are not, and taking that back.

import { get, post, remove } from "./api.js";
import { recordsOf } from "./comparison.js";
import { button, fill, h, hint, link, listed } from "./dom.js";
import { isJob, keyOf, listAddress, nameOf } from "./listing.js";

const MOST_NAMED = 6; // records in a warning

export const announceDecision = () => dispatchEvent(new Event("decided"));

/** All or none of them are stored. @param {Listing} listing @param {{ left: Key, right: Key }[]} pairs @param {boolean} same */
export async function decide(listing, pairs, same) {
  const json = pairs.map(({ left, right }) => ({ left: keyOf(left), right: keyOf(right), same }));
  const made = await post(`${listing.root}/decisions`, [listing.id], { json });
  announceDecision();
  return /** @type {Decision[]} */ (made);
}

/** @param {Listing} listing @param {Decision[]} decisions */
export async function undo(listing, decisions) {
  for (const { id } of decisions) await remove(`${listing.root}/decisions/{}`, [listing.id, id]);
  announceDecision();
}

/**
 * A button for each answer, which give way to "Undo" once one is pressed.
 * @param {Listing} listing @param {{ left: Key, right: Key }[]} pairs @param {[label: string, same: boolean][]} answers
 */
export function decisionButtons(listing, pairs, answers) {
  const element = h("div.row", { "aria-live": "polite" });
  const first = nameOf(pairs[0].left);

  async function answer(same) {
    const made = await decide(listing, pairs, same);
    const said = isJob(listing)
      ? "Noted. It takes effect when you link again."
      : ["Done. ", link(`See ${first} as it is now`, listAddress(listing, { q: first }))];
    fill(
      element,
      h("span", {}, said),
      button("Undo", () => undo(listing, made).then(offer)),
    );
  }

  const offer = () =>
    fill(
      element,
      answers.map(([label, same]) => button(label, () => answer(same))),
    );
  return offer();
}

/** Null if there is no such record. @param {Listing} listing @param {Key} key @returns {Promise<Profile | null>} */
export const profileOf = async (listing, { source, id }) =>
  (await get(`${listing.root}/profiles`, [listing.id], { query: { source, record: id } })).items[0] ?? null;

/** Names the links that joining two records of these profiles may break. @param {Profile[]} profiles @param {Key[]} pair */
export function displacementWarning(profiles, pair) {
  const contested = (source) => profiles.every((profile) => profile.records[source]);
  const others = profiles
    .flatMap(recordsOf)
    .filter((record) => contested(record.source) && !pair.map(nameOf).includes(nameOf(record)))
    .map(nameOf);
  const names = others.length > MOST_NAMED ? [...others.slice(0, MOST_NAMED), "others"] : others;
  return names.length > 0 && hint(`Saying that they are the same may break the present link to ${listed(names)}.`);
}
