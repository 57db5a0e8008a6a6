// Checks every row of a file against the profiles, and lists each possible match.

import { firstRows } from "./answers.js";
import { download, get } from "./api.js";
import {
  button,
  card,
  count,
  dropZone,
  fill,
  h,
  hint,
  live,
  named,
  newest,
  picker,
  plural,
  row,
  section,
} from "./dom.js";
import { downloadButtons } from "./downloads.js";
import { FileCard } from "./file.js";
import { startJob } from "./starting.js";
import { Uploads } from "./uploads.js";

const NAMES_SOMEONE = /name|nom|customer|client|company|supplier|vendor|payee|party|title/i;
const NAMES_A_LABEL = /(^|[^a-z])(id|no|nr|number|code|ref|type|since|date)$/i;
const NAMES_A_NUMBERING = /^(u?id|no|nr|number|ref|reference)$/i;
const NAME_PARTS = [/first|given|fore/i, /last|sur|family/i];

/** @param {Listing} listing @param {Finished} [job] */
export async function screeningCard(listing, job) {
  const [uploads, place, checking] = [new Uploads(`check ${listing.id}`), h("div"), live()];
  /** @type {FileCard | null} */
  let current = null;

  /** @param {File | Dataset} given */
  async function take(given) {
    await current?.remove();
    const draw = () => fill(checking, file.dataset && !file.reading && check(listing, file.dataset));
    const file = new FileCard(given, uploads, draw, draw);
    current = file;
    fill(place, file.element);
    await file.open();
  }

  const [waiting] = await uploads.waiting();
  if (waiting) await take(waiting);
  return card(
    "Check a whole file",
    hint("You get a row for each possible match, even a doubtful one. The file stays stored until you remove it."),
    job && (await mergedParties(job)),
    dropZone("Drop the file to check here, or choose it", "Such as your customers", ([file]) => take(file)),
    checking,
    place,
  );
}

/** Two parties with like names may have become one profile, and a match would then name only one. @param {Finished} job */
async function mergedParties({ id, sources, summary, options }) {
  const repeats = summary.records - summary.profiles;
  if (sources.length > 1 || !repeats) return null;
  const { id_column, columns } = await get("/datasets/{}", [sources[0].dataset]);
  const column = id_column ?? columns.find((name) => NAMES_A_NUMBERING.test(name));
  const ruled = /** @type {string[]} */ (options.must_agree ?? []);
  if (!column || ruled.includes(column)) return null;
  const keepApart = () => startJob({ previous: id, options: { must_agree: [...ruled, column] } }, "/match");
  return row(
    hint(
      `The list had ${plural(repeats, "row")} that seemed to repeat another. If each “${column}” is a different party:`,
    ),
    button("Keep them all apart", keepApart),
  );
}

/** @param {Listing} listing @param {Dataset} dataset */
function check(listing, dataset) {
  const fields = listing.fields.filter(({ role }) => role !== "event");
  const paired = new Map(fields.map((field) => [field.name, likelyColumns(field, dataset)]));
  const [pickers, outcome] = [row(), h("div.stack.preview")];
  const showOutcome = newest(outcome);

  /** A field may be spread over several columns, so one more list than it has is offered. */
  function pickersOf({ name }) {
    const now = paired.get(name) ?? [];
    const one = (place) => {
      const onchange = ({ target }) => {
        paired.set(name, [...now.slice(0, place), target.value, ...now.slice(place + 1)].filter(Boolean));
        return draw();
      };
      const choices = [["", place && !now[place] ? "and…" : "Nothing"], ...named(dataset.columns)];
      const label = `${place ? `Column ${place + 1}` : "Column"} to compare with ${name}`;
      return picker({ "aria-label": label, onchange }, choices, now[place]);
    };
    const lists = Array.from({ length: now.length + 1 }, (_, place) => one(place));
    return h("div.pairing", {}, h("span.hint", {}, `Compare ${name} with`), lists);
  }

  async function matches() {
    const used = [...paired].filter(([, columns]) => columns.length);
    if (!used.length) return hint("Choose the column of your file that holds the names.");
    const query = { dataset: dataset.id, fields: JSON.stringify(Object.fromEntries(used)) };
    const first = await get(`${listing.root}/match/preview`, [listing.id], { query });
    const have = first.found === 1 ? "has" : "have";
    return [
      h(
        "p.lead",
        {},
        `${count(first.found)} of the ${plural(dataset.rows, "row")} in ${dataset.name} ${have} a possible match.`,
      ),
      first.total > 0 && [
        hint(
          `The download has ${plural(first.total, "row")}, one for each. Your own columns come first, and the “merged” ones are what the list says. Check every row: none of them has been ruled out.`,
        ),
        firstRows(first),
        downloadButtons((format) => download(`${listing.root}/match/download`, [listing.id], { ...query, format })),
      ],
    ];
  }

  function draw() {
    fill(pickers, fields.map(pickersOf));
    fill(outcome, h("progress", { "aria-label": "Checking" }));
    return showOutcome(matches());
  }

  draw();
  return [section("What to compare", pickers), outcome];
}

/** By their headings. Two files' own numberings are not paired, as they would agree by chance. @param {Field} field @param {Dataset} dataset */
function likelyColumns(field, { columns, id_column }) {
  const bare = (name) => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
  const known = [field.name, ...Object.values(field.columns).flat()].map(bare);
  const offered = columns.filter((name) => name !== id_column && !NAMES_A_NUMBERING.test(name));
  const namesake = offered.find((name) => known.includes(bare(name)));
  if (namesake) return [namesake];
  if (field.role !== "subject") return [];
  const names = offered.filter((name) => !NAMES_A_LABEL.test(name));
  const parts = NAME_PARTS.map((part) => names.find((name) => part.test(name)) ?? "");
  const wantedPart = parts[NAME_PARTS.findIndex((part) => part.test(field.name))];
  if (wantedPart) return [wantedPart];
  return parts.every(Boolean) ? parts : names.filter((name) => NAMES_SOMEONE.test(name)).slice(0, 1);
}
