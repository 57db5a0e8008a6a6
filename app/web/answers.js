// The files that people come for, each as one plain choice with its number of rows and a look at a few of them.

import { get } from "./api.js";
import { MOST_DOUBTFUL } from "./comparison.js";
import { card, fill, h, hint, link, listed, named, newest, note, plural, row, select, table } from "./dom.js";
import { downloader } from "./downloads.js";
import { listAddress } from "./listing.js";
import { totalsOf } from "./totals.js";

const SAMPLED = 30; // profiles, whose values show which columns hold amounts
const MOST_CHARS = 60; // of a value in the preview

const ADDED_COLUMNS = {
  entity: "an id for each person or thing",
  confidence: "the chance that the row is right",
  likely_match: "true if the two are probably the same, and false if they only may be",
  found_in: "the list that has the match",
  found_id: "the id of its row there",
};
const STRENGTH = "match_strength.";

/** @typedef {Awaited<ReturnType<typeof counted>>} Counted */

/** @param {Listing} listing @param {Filters} filters */
async function counted(listing, filters, limit = 1) {
  const page = await get(`${listing.root}/profiles`, [listing.id], { query: { ...filters, limit, count: true } });
  return { profiles: page.total ?? 0, records: page.records ?? {}, sample: page.items };
}

/** The card, and the `adjustments` of its downloads, which belong behind "Adjust". @param {Listing} listing */
export async function answersCard(listing) {
  const [choices, about, shown] = [h("div.answers", { role: "radiogroup" }), h("div.stack"), h("div.stack.preview")];
  const doubts = h("div");
  const [showRows, showChoices, showDoubts] = [newest(shown), newest(choices), newest(doubts)];
  /** @type {Answer} */
  let chosen;
  const files = await downloader(listing, () => chosen.wanted(), preview);
  const bySource = new Map(
    await Promise.all(
      listing.sources.map(
        async (name) => /** @type {const} */ ([name, await counted(listing, { has: [name] }, SAMPLED)]),
      ),
    ),
  );

  async function preview() {
    const query = files.query();
    await showRows(get(`${listing.root}/preview`, [listing.id], { query }).then(firstRows));
  }

  /** @param {Answer} answer */
  function choose(answer) {
    chosen = answer;
    fill(about, answer.about);
    return preview();
  }

  async function offer(mine) {
    const [answers] = await Promise.all([
      (listing.sources.length > 1 ? ofSeveral : ofOne)(listing, mine, bySource),
      showDoubts(doubtsAbout(listing, mine)),
    ]);
    choose(answers[0]);
    return answers.map((answer, place) =>
      h(
        "label.answer",
        {},
        h("input", { type: "radio", name: "answer", checked: !place, onchange: () => choose(answer) }),
        h("span.grow", {}, answer.title),
        h("span.hint", {}, plural(answer.rows, "row")),
      ),
    );
  }

  choices.ariaLabel = "What to download";
  about.addEventListener("change", preview);
  fill(choices, await offer(listing.sources[0]));
  const onchange = ({ target }) => showChoices(offer(target.value));
  const element = card(
    "What do you need?",
    listing.sources.length > 1 && row(select("Your main list", { onchange }, named(listing.sources))),
    choices,
    about,
    shown,
    files.buttons,
    doubts,
  );
  return { element, adjustments: files.adjustments };
}

/** A download marks its doubtful rows only by a number, which is easily overlooked. @param {Listing} listing */
async function doubtsAbout(listing, source) {
  const filters = { has: [source], max_confidence: MOST_DOUBTFUL };
  const rows = (await counted(listing, filters)).records[source];
  if (!rows) return null;
  return note([
    `${plural(rows, "row")} of ${source} may have a wrong match, or may have missed one. The download shows that as a “confidence” under ${MOST_DOUBTFUL.toFixed(1)}. `,
    link("Check the doubtful rows", listAddress(listing, { ...filters, order: "confidence" })),
  ]);
}

/** @param {Reply<"get", "/jobs/{}/preview">} first */
export function firstRows({ columns, rows }) {
  const cut = (value) => (value?.length > MOST_CHARS ? `${value.slice(0, MOST_CHARS)}…` : value);
  const cells = rows.map((values) => values.map(cut));
  if (!rows.length) return note("It has no rows.", "info");
  const glossary = Object.entries(ADDED_COLUMNS).filter(([name]) => columns.includes(name));
  return [
    table("A few of its rows", columns, cells),
    hint(
      `These are a few of its rows, with ${plural(columns.length, "column")}.`,
      glossary.map(([name, meaning]) => ` “${name}” is ${meaning}.`),
      columns.some((name) => name.startsWith(STRENGTH)) &&
        " Each “match_strength” says how strongly one column points to a match. Below 0, it points away from one.",
    ),
  ];
}

/** @param {Listing} listing @param {string} source @param {Map<string, Counted>} bySource @returns {Promise<Answer[]>} */
async function ofOne(listing, source, bySource) {
  const all = /** @type {Counted} */ (bySource.get(source));
  const repeated = await counted(listing, { repeats_in: source });
  const totals = totalsOf(listing, source, all.sample, all.profiles);
  const isLedger = listing.fields.some(({ role }) => role === "event");
  const grouping = "Rows that belong together have the same value in the column “entity”.";
  const answers = [
    isLedger && totals,
    withoutDuplicates(listing, source, all),
    !isLedger && totals,
    repeated.profiles > 0 && {
      title: isLedger ? "Only the rows that belong with another" : "Only the duplicates, to check",
      rows: repeated.records[source],
      wanted: () => ({ repeats_in: source }),
      about: hint(grouping, " They stand next to each other."),
    },
    {
      title: "Every row, marked with its group",
      rows: all.records[source],
      wanted: () => ({ join: source }),
      about: hint("Nothing is removed or moved. ", grouping),
    },
  ];
  return answers.flatMap((answer) => answer || []);
}

/** @param {Listing} listing @param {string} mine @param {Map<string, Counted>} bySource @returns {Promise<Answer[]>} */
async function ofSeveral(listing, mine, bySource) {
  const others = listing.sources.filter((name) => name !== mine);
  const repeating = [...bySource].filter(([name, { profiles, records }]) => records[name] > profiles);
  const rows = bySource.get(mine)?.records[mine] ?? 0;
  const all = await counted(listing, {});

  /** @returns {Promise<Answer[]>} */
  async function byPresence(other) {
    const missing = (await counted(listing, { has: [mine], lacks: [other] })).records[mine];
    return [
      {
        title: `Those in ${mine} that were not found in ${other}`,
        rows: missing,
        wanted: () => ({ join: mine, lacks: [other] }),
        about: hint(`These rows of ${mine} have no match in ${other}.`),
      },
      {
        title: `Those in ${mine} that were found in ${other}`,
        rows: rows - missing,
        wanted: () => ({ join: mine, has: [other] }),
        about: hint(
          `Each is beside its match. Near misses are left out, so if a missed match is costly, as with a sanctions list, `,
          link(`link ${other} alone`, "#/"),
          ` and then check ${mine} against it.`,
        ),
      },
    ];
  }

  const repeats = (name) =>
    name === mine
      ? ` Where ${mine} has several rows of one entity, they get the same match, and the column “repeated” marks those to leave out of a total of the added columns.`
      : ` Where ${name} has several rows of one entity, only one is added. To keep them all, make ${name} your main list.`;
  const answers = [
    {
      title: `${mine}, with the columns of ${listed(others)} added`,
      rows,
      wanted: () => ({ join: mine }),
      about: hint(
        `Every row of ${mine} stays, in its order. The added columns are on the right, and are blank where no match was found.`,
        repeating.map(([name]) => repeats(name)),
      ),
    },
    ...(await Promise.all(others.map(byPresence))).flat(),
    ...repeating.map(([name, { sample, profiles }]) => totalsOf(listing, name, sample, profiles)),
    ...repeating.filter(([name]) => name === mine).map(([, counts]) => withoutDuplicates(listing, mine, counts)),
    {
      title: "All the files merged into one list",
      rows: all.profiles,
      wanted: () => ({ merged: true, ids: true }),
      about: hint("Each person or thing has one row, which ends with its ids in each file."),
    },
  ];
  return answers.flatMap((answer) => answer || []);
}

/** @param {Listing} listing @param {string} source @param {Counted} counts @returns {Answer} */
function withoutDuplicates({ fields }, source, { profiles }) {
  const columns = (wanted) => [
    ...new Set(fields.filter(({ role }) => role === wanted).flatMap((field) => field.columns[source] ?? [])),
  ];
  const events = columns("event");
  return {
    title: `${source} without its duplicates${events.length ? `: one row for each ${listed(columns("subject"))}` : ""}`,
    rows: profiles,
    wanted: () => ({ distinct: source }),
    about: hint(
      "A row with no duplicate comes back unchanged. Duplicates become one row, and “merged_ids” lists those that went into it. “conflicts” names the columns in which they differed, and the Excel file lists the values that were dropped.",
      events.length > 0 && ` Where they differ in ${listed(events, "disjunction")}, that cell is left blank.`,
    ),
  };
}
