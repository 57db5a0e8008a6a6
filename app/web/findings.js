// What the linkage found, in plain sentences. Each count opens its list.

import { get } from "./api.js";
import { auditedSentence } from "./audit.js";
import { unusedColumns } from "./columns.js";
import { MOST_DOUBTFUL } from "./comparison.js";
import { button, card, count, disclosure, h, hint, listed, plural } from "./dom.js";
import { listAddress, listingOf } from "./listing.js";
import { startJob } from "./starting.js";
import { plain, RULES } from "./words.js";

const MOST_READINGS = 3; // any other can be chosen among the columns, under “Adjust”

/** @param {Finished} job @param {Dataset[]} datasets Each under its source's name. */
export async function findings(job, datasets) {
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
      [...sentences, ...rules, await auditedSentence(listingOf(job))]
        .filter(Boolean)
        .map((sentence) => h("li", {}, sentence)),
    ),
    await reading(job, datasets),
    sources.length > 1 && verdicts.length > 0 && disclosure("Which sources repeat themselves, and why", verdicts),
  );
}

/** How the tables were understood, with a button for each other reading that makes sense. @param {Finished} job @param {Dataset[]} datasets */
async function reading(job, datasets) {
  const { subject = [], events = [] } = job.summary;
  const { items: others } = await get("/jobs/{}/subjects", [job.id]);
  const relink = (names) => button(listed(names), () => startJob({ previous: job.id, options: { subject: names } }));
  const strong = (names) => h("strong", {}, listed(names));
  const unused = unusedColumns(job.fields, datasets);
  return [
    subject.length > 0 &&
      h(
        "p",
        {},
        "Rows about the same person or thing are put together in a “profile”. Its name is read from ",
        strong(subject),
        ".",
      ),
    events.length > 0 &&
      h(
        "p",
        {},
        "These were taken to belong to the row, as a payment's date does, and so were not compared: ",
        strong(events),
        ".",
      ),
    unused &&
      hint(
        `Columns that were left out of the comparison, and are still in the downloads: ${unused}.`,
        datasets.length > 1 && " If another file has one under a different name, pair the two under “Adjust”.",
      ),
    others.length > 0 &&
      h(
        "div.row",
        { role: "group", "aria-label": "Link again by another subject" },
        h("span.hint", {}, "Not what you meant? Link again by"),
        others.slice(0, MOST_READINGS).map(relink),
      ),
  ];
}
