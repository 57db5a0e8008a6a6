// One profile: why its records were linked, where it would come apart, and which others came close.

import { get } from "./api.js";
import { evidenceChart } from "./charts.js";
import { confidence, MOST_DOUBTFUL, recordsOf, sideBySide } from "./comparison.js";
import { decisionButtons, displacementWarning, profileOf } from "./deciding.js";
import { badge, card, fill, h, hint, link, note, percent, plural, row, table } from "./dom.js";
import { erasing } from "./erasing.js";
import { compareAddress, isJob, nameOf, profileLink } from "./listing.js";

const MOST_PAIRS = 6; // that are shown, the least likely first
const MOST_PARTED = 10; // records of each part that are decided on; those like them follow
const CLOSE = 0.1; // the probability from which a runner-up lowers the confidence by much

/** @param {Listing} listing */
export async function profileView(listing, entity) {
  const profile = await get(`${listing.root}/profiles/{}`, [listing.id, entity], {
    query: { origins: true, conflicts: true },
  });
  const records = recordsOf(profile);
  const pairs = [...profile.pairs].sort((a, b) => a.probability - b.probability).slice(0, MOST_PAIRS);
  const merged = Object.entries(profile.merged).map(([name, value]) => [
    name,
    value,
    profile.origins?.[name]?.map(nameOf).join(", "),
    profile.conflicts?.includes(name) && badge("records differ", "doubtful"),
  ]);
  const runnersUp = await Promise.all(profile.runners_up.map((pair) => runnerUp(listing, profile, pair)));
  const view = h("div.stack");
  return fill(view, [
    profile.entity !== entity && note(`Profile ${entity} was merged into this one.`, "info"),
    card(
      ["Profile ", profile.entity, " ", confidence(profile)],
      profile.confidence <= MOST_DOUBTFUL && note(doubt(profile)),
      sideBySide(listing, records, true),
      hint(link("Compare with any other record", compareAddress(listing, records[0], null))),
    ),
    weakestJoin(listing, profile),
    card("Merged into one row", table("Merged record", ["Column", "Value", "From", "Conflict"], merged)),
    h("h2", {}, "Why they were linked"),
    records.length < 2 && hint("This record was linked to no other."),
    pairs.length < profile.pairs.length && hint(`These are its ${pairs.length} least likely pairs.`),
    h(
      "div.pair",
      {},
      pairs.map((pair) => pairCard(listing, pair, null, decisionButtons(listing, [pair], [["Not the same", false]]))),
    ),
    h("h2", {}, "Runners-up"),
    runnersUp.length ? runnersUp : hint("No other record came close."),
    !isJob(listing) && erasing(listing, profile, view),
  ]);
}

/** Why the confidence is low, which a likely pair beside it would leave a riddle. @param {Explained} profile */
function doubt(profile) {
  const [rival] = profile.runners_up;
  const [size, weakest] = [recordsOf(profile).length, profile.weakest_join?.pair ?? profile.pairs[0]];
  const meaning = "Confidence is the chance that this profile is wholly right, with no record too many or too few.";
  const likely = (pair) => `${percent(pair.probability, 0)} likely`;
  if (rival?.probability >= CLOSE)
    return `${meaning} It is low because ${nameOf(rival.right)} is ${likely(rival)} to be the same as ${nameOf(rival.left)}, and so may belong here${size > 1 ? " too, or in place of another" : ""}.`;
  if (!weakest)
    return `${meaning} It is low because most records like this one have a match, so its own may have been missed.`;
  if (weakest.probability <= MOST_DOUBTFUL)
    return `${meaning} It is low because ${nameOf(weakest.left)} and ${nameOf(weakest.right)} are only ${likely(weakest)} to be the same.`;
  return `${meaning} Its records look alike, but the small doubts about each of them, and about any that were left out, add up.`;
}

/** @param {Listing} listing @param {Explained} profile */
function weakestJoin(listing, profile) {
  const hasRepeats = Object.values(profile.repeats ?? {}).some((records) => records.length);
  if (!profile.weakest_join || (!hasRepeats && profile.confidence > MOST_DOUBTFUL)) return null;
  const { pair, parted } = profile.weakest_join;
  const partedNames = new Set(parted.map(nameOf));
  const rest = recordsOf(profile).filter((record) => !partedNames.has(nameOf(record)));
  const [inParted, inRest] = partedNames.has(nameOf(pair.left)) ? [pair.left, pair.right] : [pair.right, pair.left];
  const further = (records, end) => records.filter((record) => nameOf(record) !== nameOf(end)).slice(0, MOST_PARTED);
  const apart = [
    pair,
    ...further(parted, inParted).map((left) => ({ left, right: inRest })),
    ...further(rest, inRest).map((left) => ({ left, right: inParted })),
  ];
  const side = (title, records) => [
    h("h3", {}, `${title}: ${plural(records.length, "record")}`),
    sideBySide(listing, records),
  ];
  return card(
    "Its weakest join",
    hint(
      `If this profile is really two, these are the likeliest parts. Their closest records, ${nameOf(pair.left)} and ${nameOf(pair.right)}, are ${percent(pair.probability)} likely to be the same.`,
    ),
    side("One part", rest),
    side("The other", parted),
    decisionButtons(listing, apart, [["Part these two", false]]),
  );
}

/** @param {Listing} listing @param {Profile} profile @param {Pair} pair */
async function runnerUp(listing, profile, pair) {
  const theirs = await profileOf(listing, pair.right);
  const about = [
    hint(
      "It is in profile ",
      profileLink(listing, pair.right.entity),
      ". ",
      link("Why are they apart?", compareAddress(listing, pair.left, pair.right)),
    ),
    sideBySide(listing, [pair.left, pair.right]),
  ];
  const warning = theirs && displacementWarning([profile, theirs], [pair.left, pair.right]);
  return pairCard(listing, pair, about, [warning, decisionButtons(listing, [pair], [["These are the same", true]])]);
}

/** @param {Listing} listing @param {Pair} pair */
const pairCard = (listing, pair, about, actions) =>
  h(
    "section.card",
    {},
    row(
      h("h3.grow", {}, `${nameOf(pair.left)} and ${nameOf(pair.right)}`),
      badge(`${percent(pair.probability)} likely`, "queued"),
    ),
    about,
    evidenceChart(listing, pair),
    actions,
  );
