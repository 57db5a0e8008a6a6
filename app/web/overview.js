// What the linkage found, and how.

import { api, startJob } from "./api.js";
import { bar, bars, deciles } from "./charts.js";
import { button, card, count, h, hint, note, percent, table } from "./dom.js";
import { profileLink } from "./profiles.js";

export async function overviewView(job) {
  const { summary, solver } = job;
  const sizes = Object.entries(summary.profiles_by_size);
  const tiles = [
    ["Records", count(summary.records)], ["Profiles", count(summary.profiles)],
    ["Estimated precision", percent(summary.estimated_precision)], ["Gap to the bound", percent(solver.gap, 3)],
    ["Proved optimal", percent(solver.optimal_share)],
  ];
  const shared = summary.sources.map((source) => [
    source.name, count(source.records), h("span.meter", {}, bar(source.linked / source.records), percent(source.linked / source.records, 0)),
    ...summary.sources.map(({ name }) => (name === source.name ? "–" : count(source.shared[name]))),
  ]);
  const most = Math.max(...sizes.map(([, number]) => number));
  return [
    job.warnings.map((warning) => note(warning)),
    h("dl.tiles", {}, tiles.map(([label, value]) => h("div.card", {}, h("dt", {}, label), h("dd", {}, value)))),
    h("div.pair", {},
      card("Profiles by size", bars(sizes.map(([size, n]) => [size === "1" ? "1 source" : `${size} sources`, n / most, count(n)]))),
      card("Confidence of linked profiles", deciles(summary.confidence_deciles), hint("Heights are on a log scale."))),
    card("How the sources overlap",
      table("Overlap", ["Source", "Records", "Linked", ...summary.sources.map(({ name }) => `in ${name}`)], shared)),
    job.changes && card("Since the earlier job", await changes(job)),
    await alignment(job),
    accuracy(job),
  ];
}

async function changes(job) {
  const lists = await Promise.all(Object.keys(job.changes).map((change) => api(`/jobs/${job.id}/changes`, { query: { change, limit: 5 } })));
  const link = ({ entity, change }) => [change === "gone" ? entity : profileLink(job, entity), " "];
  return table("Changes", ["Change", "Entities", "For example"],
    Object.entries(job.changes).map(([change, number], at) => [change, count(number), lists[at].items.map(link)]));
}

function accuracy(job) {
  const names = { precision: "Precision", recall: "Recall", f1: "F1", tuple_recall: "Tuple recall", tuple_f1: "Tuple F1" };
  const row = (label, figures) => [label, ...Object.keys(names).map((name) => figures[name].toFixed(4))];
  const onchange = async ({ target }) => {
    await api(`/jobs/${job.id}/truth`, { method: "PUT", body: target.files[0] });
    dispatchEvent(new Event("hashchange"));
  };
  return card("Accuracy",
    job.metrics && table("Metrics", ["Answer", ...Object.values(names)], [row("Final", job.metrics), row("Greedy start", job.metrics.greedy)]),
    h("label.hint", {}, "Score it against a truth file, with the columns source, id and entity", h("input", { type: "file", onchange })));
}

async function alignment(job) {
  const datasets = await Promise.all(job.sources.map(({ dataset }) => api(`/datasets/${dataset}`)));
  const fields = [...structuredClone(job.fields), { name: "added field", columns: {} }];
  const most = Math.max(1, ...fields.map(({ weight }) => weight ?? 0));

  function picker(field, { name }, at) {
    const now = field.columns[name] ?? [];
    const choices = [now, [], ...datasets[at].columns.map((column) => [column])].filter((c, i) => !i || `${c}` !== `${now}`);
    const onchange = ({ target }) => { field.columns[name] = choices[target.selectedIndex]; };
    return h("select", { onchange, "aria-label": `${field.name} in ${name}` }, choices.map((c) => h("option", {}, c.join(" + ") || "–")));
  }

  function rerun() {
    const used = fields
      .map((field) => ({ ...field, columns: Object.fromEntries(Object.entries(field.columns).filter(([, c]) => c.length)) }))
      .filter(({ columns }) => Object.keys(columns).length);
    if (!used.at(-1)?.type && used.length) used.at(-1).name = `field ${fields.length}`;
    return startJob({ previous: job.id, options: { fields: used, threshold: threshold.value === "" ? null : +threshold.value } });
  }

  const threshold = h("input", { type: "number", min: 0, max: 1, step: 0.05, placeholder: "default", value: job.options.threshold });
  const rows = fields.map((field) => [
    field.name, field.type, field.weight != null && h("span.meter", {}, bar(field.weight / most), field.weight.toFixed(1)),
    ...job.sources.map((source, at) => picker(field, source, at)),
  ]);
  return card("Column alignment",
    hint("Weight is how far a field tells matches from strangers, in log-odds. Change any column and link again."),
    table("Alignment", ["Field", "Type", "Weight", ...job.sources.map(({ name }) => name)], rows),
    h("div.row", {}, h("label", {}, "Threshold: higher links less", threshold), button("Link again with these columns", rerun)));
}
