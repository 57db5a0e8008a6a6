// A job's first screen: the files that it can give, what it found, and behind "Adjust", all else.

import { answersCard } from "./answers.js";
import { chosenMerge, get, post, put } from "./api.js";
import { changeCounts } from "./changes.js";
import { bars, deciles } from "./charts.js";
import { thresholdInput } from "./choices.js";
import { columnEditor } from "./columns.js";
import {
  button,
  card,
  count,
  disclosure,
  h,
  hint,
  link,
  note,
  part,
  percent,
  plural,
  reload,
  row,
  section,
  table,
} from "./dom.js";
import { findings } from "./findings.js";
import { listingOf, shortId } from "./listing.js";
import { startJob } from "./starting.js";

const IN_THE_FINDINGS = "These columns were compared with nothing";

/** @param {Finished} job */
export async function overviewView(job) {
  const listing = listingOf(job);
  const datasets = await Promise.all(
    job.sources.map(async ({ name, dataset }) => ({ ...(await get("/datasets/{}", [dataset])), name })),
  );
  const [answers, found] = await Promise.all([answersCard(listing), findings(job, datasets)]);
  const measures = disclosure("Details: the solver, confidence and accuracy", details(job), accuracy(job));
  measures.open = Boolean(job.metrics);
  return [
    job.warnings?.filter((warning) => !warning.startsWith(IN_THE_FINDINGS)).map((warning) => note(warning)),
    job.warnings?.some((warning) => job.sources.some(({ name }) => warning.startsWith(`${name}: `))) &&
      hint("To read a file differently, ", link("drop it in again", `#/again/${job.id}`), "."),
    answers.element,
    found,
    job.changes && card("Since the earlier job", changeCounts(listing, job.changes)),
    h("div.pair", {}, screening(listing), keep(job)),
    h(
      "section.card",
      {},
      disclosure(
        ["Adjust ", h("span.hint", {}, "columns, threshold, merging and other formats")],
        alignment(job, datasets),
        answers.adjustments,
      ),
    ),
    measures,
  ];
}

/** @param {Listing} listing */
const screening = (listing) =>
  card(
    "Is this a list to check against?",
    hint("See which rows of another file may be on it, such as your customers on a sanctions list."),
    row(h("a.button", { href: `${listing.page}/match` }, "Check a file against it")),
  );

/** @param {Finished} job */
function keep({ id, registries = [] }) {
  const make = async () => {
    const json = { job: id, merge: chosenMerge(id) ?? {} };
    location.hash = `#/registries/${(await post("/registries", [], { json })).id}`;
  };
  if (!registries.length)
    return card(
      "Will there be newer files?",
      hint("Keep these profiles and their ids. Then drop in next month's files, and see what has changed."),
      row(button("Keep this up to date", make)),
    );
  const open = (registry) => h("a.button", { href: `#/registries/${registry}` }, `Open registry ${shortId(registry)}`);
  return card(
    "This is being kept up to date",
    hint(
      "A registry has a copy of this result. Newer files go there, and decisions that are made here do not reach it.",
    ),
    row(registries.map(open), button("Make another", make)),
  );
}

/** @param {Finished} job */
function details({ summary, solver, fields }) {
  const sizes = Object.entries(summary.profiles_by_size);
  const tiles = [
    ["Its own guess at its precision", percent(summary.estimated_precision)],
    ["Gap to the bound", percent(solver.gap, 3)],
    ["Proved optimal", percent(solver.optimal_share)],
  ];
  const most = Math.max(...sizes.map(([, number]) => number));
  const heaviest = Math.max(1, ...fields.map(({ weight }) => weight ?? 0));
  return [
    h(
      "dl.tiles",
      {},
      tiles.map(([label, value]) => h("div.card", {}, h("dt", {}, label), h("dd", {}, value))),
    ),
    h(
      "div.pair",
      {},
      card("Profiles by size", bars(sizes.map(([size, n]) => [plural(+size, "record"), n / most, count(n)]))),
      card("Confidence of linked profiles", deciles(summary.confidence_deciles), hint("Heights are on a log scale.")),
    ),
    card(
      "Weight of each field",
      hint("This is how far a field tells matches from strangers, in log-odds."),
      bars(
        fields.map(({ name, weight }) => [
          name,
          (weight ?? 0) / heaviest,
          weight == null ? "n/a" : (Math.round(10 * weight) / 10 + 0).toFixed(1),
        ]),
      ),
    ),
  ];
}

/** @param {Finished} job */
function accuracy({ id, metrics, sources, duplicates }) {
  const names = {
    precision: "Precision",
    recall: "Recall",
    f1: "F1",
    tuple_recall: "Tuple recall",
    tuple_f1: "Tuple F1",
  };
  const line = (label, figures, kind = "") => [
    label,
    ...Object.keys(names).map((name) => figures[kind + name]?.toFixed(4)),
  ];
  const several = sources.length > 1;
  const rows = metrics && [
    line("Final", metrics, several ? "" : "all_pairs_"),
    several && line("Greedy start", metrics.greedy),
    several && duplicates && line("Final, with pairs inside a source", metrics, "all_pairs_"),
  ];
  const onchange = ({ target }) => put("/jobs/{}/truth", [id], { body: target.files[0] }).then(reload);
  return card(
    "Accuracy",
    rows && table("Metrics", ["Answer", ...Object.values(names)], rows.filter(Boolean)),
    metrics?.note && note(metrics.note),
    h(
      "label.hint",
      {},
      "Score it against a truth file, with the columns source, id and entity",
      h("input", { type: "file", onchange }),
    ),
  );
}

/** @param {Finished} job @param {Dataset[]} datasets */
function alignment(job, datasets) {
  const [editor, threshold] = [columnEditor(job.fields, datasets), thresholdInput(job.options.threshold)];

  function rerun() {
    const { value } = part("input", threshold);
    const inFields = { subject: [], must_agree: [], same_if: [], within: {} };
    return startJob({
      previous: job.id,
      options: { fields: editor.fields(), ...inFields, threshold: value === "" ? null : +value },
    });
  }

  return section("Column alignment", editor.element, row(threshold, button("Link again with these columns", rerun)));
}
