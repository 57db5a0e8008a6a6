// What the linkage found, in plain sentences. Each count opens its list.

import { startJob } from "./api.js";
import { MOST_DOUBTFUL } from "./comparison.js";
import { button, card, count, h, hint, plural } from "./dom.js";
import { listAddress, listingOf } from "./listing.js";
import { plain, RULES } from "./words.js";

/** @param {Finished} job */
export function findings(job) {
  const { sources, records, profiles, doubtful } = job.summary;
  /** @param {Filters} filters */
  const link = (text, filters) => h("a", { href: listAddress(listingOf(job), filters) }, text);
  const were = (number) => (number === 1 ? "was" : "were");

  function overlap({ name, records: all }, other, found) {
    return [
      link(count(found), { has: [name, other] }),
      ` of the ${plural(all, "record")} in ${name} ${were(found)} found in ${other}, and `,
      link(`${count(all - found)} ${were(all - found)} not`, { has: [name], lacks: [other] }),
      ".",
    ];
  }

  function repeats({ name, records: all, entities }) {
    return [
      link(count(all - entities), { repeats_in: name }),
      ` of the ${plural(all, "record")} in ${name} ${all - entities === 1 ? "repeats" : "repeat"} another, which leaves `,
      link(count(entities), { has: [name] }),
      ".",
    ];
  }

  const sentences = sources.flatMap((source) => [
    ...Object.entries(source.found_in)
      .filter(([other]) => other !== source.name)
      .map((entry) => overlap(source, entry[0], entry[1])),
    (sources.length === 1 || source.entities < source.records) && repeats(source),
  ]);
  const rules = (job.rules ?? []).map(
    ({ rule, field, joined, parted }) =>
      `The rule “${RULES[rule]}” on ${field} ${rule === "same_if" ? "joined" : "parted"} ${plural(joined + parted, "pair")}.`,
  );
  const look = doubtful
    ? [
        link(`${count(doubtful)} of them ${doubtful === 1 ? "is" : "are"} worth a look`, {
          max_confidence: MOST_DOUBTFUL,
          order: "confidence",
        }),
        ".",
      ]
    : "none of them is in doubt.";
  const verdicts = (job.duplicates ?? []).map(({ source, reason }) => hint(`${source}: ${plain(reason)}`));
  return card(
    "What was found",
    h("p.lead", {}, `${plural(records, "record")} make `, link(plural(profiles, "profile"), {}), ", and ", look),
    h(
      "ul.sentences",
      {},
      [...sentences, ...rules].filter(Boolean).map((sentence) => h("li", {}, sentence)),
    ),
    subject(job),
    verdicts.length > 0 && h("details", {}, h("summary", {}, "Which sources repeat themselves, and why"), verdicts),
  );
}

/** What a profile was taken to be, and a button for each other field that could name one. @param {Finished} job */
function subject(job) {
  const taken = job.summary.subject ?? [];
  if (!taken.length) return null;
  const others = job.fields.filter(
    ({ role, type }) => ["context", "event"].includes(role ?? "") && ["text", "name"].includes(type ?? ""),
  );
  const relink = ({ name }) => button(name, () => startJob({ previous: job.id, options: { subject: [name] } }));
  const events = job.summary.events ?? [];
  return [
    h("p", {}, "A profile was taken to be whoever or whatever is named in ", h("strong", {}, taken.join(" and ")), "."),
    events.length > 0 &&
      h("p", {}, "Taken to belong to the row, and so not compared: ", h("strong", {}, events.join(", ")), "."),
    others.length > 0 &&
      h(
        "div.row",
        { role: "group", "aria-label": "Link again by another subject" },
        h("span.hint", {}, "Link again by"),
        others.map(relink),
      ),
  ];
}
