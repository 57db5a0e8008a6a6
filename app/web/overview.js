// What the linkage found, and how.

import { chosenMerge, get, post, put, startJob } from "./api.js";
import { changeCounts } from "./changes.js";
import { bars, deciles } from "./charts.js";
import { thresholdInput } from "./choices.js";
import { columnEditor } from "./columns.js";
import { button, card, count, h, hint, link, note, part, percent, plural, reload, row, table } from "./dom.js";
import { downloads } from "./downloads.js";
import { findings } from "./findings.js";
import { listingOf } from "./listing.js";

/** @param {Finished} job */
export async function overviewView(job) {
  const listing = listingOf(job);
  const more = h("summary", {}, "Details: the solver, confidence and accuracy");
  return [
    findings(job),
    job.warnings?.map((warning) => note(warning)),
    job.warnings?.some((own) => job.sources.some(({ name }) => own.startsWith(`${name}: `))) &&
      hint("To read a file differently, ", link("drop it in again", `#/again/${job.id}`), "."),
    await downloads(listing, "Download"),
    job.changes && card("Since the earlier job", changeCounts(listing, job.changes)),
    keep(job),
    await alignment(job),
    h("details.more", { open: Boolean(job.metrics) }, more, h("div.stack", {}, details(job), accuracy(job))),
  ];
}

/** @param {Finished} job */
function keep(job) {
  const make = async () => {
    const json = { job: job.id, merge: chosenMerge(job.id) ?? {} };
    location.hash = `#/registries/${(await post("/registries", [], { json })).id}`;
  };
  return card(
    "Next month",
    hint("Keep these entities and their ids in a registry. Then drop in newer files, and see what has changed."),
    button("Keep this up to date", make),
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

/** @param {Finished} job */
async function alignment(job) {
  const datasets = await Promise.all(
    job.sources.map(async ({ name, dataset }) => ({ ...(await get("/datasets/{}", [dataset])), name })),
  );
  const [editor, threshold] = [columnEditor(job.fields, datasets), thresholdInput(job.options.threshold)];

  function rerun() {
    const { value } = part("input", threshold);
    const inFields = { subject: [], must_agree: [], same_if: [], within: {} };
    return startJob({
      previous: job.id,
      options: { fields: editor.fields(), ...inFields, threshold: value === "" ? null : +value },
    });
  }

  return card("Column alignment", editor.element, row(threshold, button("Link again with these columns", rerun)));
}
