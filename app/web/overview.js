// What the linkage found, and how.

import { api, startJob } from "./api.js";
import { bars, deciles } from "./charts.js";
import { button, card, count, h, hint, note, percent, plural, table } from "./dom.js";
import { downloads } from "./downloads.js";
import { findings } from "./findings.js";
import { profileLink } from "./profiles.js";

const ROLES = ["subject", "key", "attribute", "context"];

export async function overviewView(job) {
  return [
    findings(job),
    job.warnings.map((warning) => note(warning)),
    downloads(job, "Download"),
    job.changes && card("Since the earlier job", await changes(job)),
    await alignment(job),
    h("details.more", { open: Boolean(job.metrics) }, h("summary", {}, "Details: the solver, confidence and accuracy"), h("div.stack", {}, details(job), accuracy(job))),
  ];
}

function details({ summary, solver, fields }) {
  const sizes = Object.entries(summary.profiles_by_size);
  const tiles = [
    ["Estimated precision", percent(summary.estimated_precision)], ["Gap to the bound", percent(solver.gap, 3)],
    ["Proved optimal", percent(solver.optimal_share)],
  ];
  const most = Math.max(...sizes.map(([, number]) => number));
  const heaviest = Math.max(1, ...fields.map(({ weight }) => weight ?? 0));
  return [
    h("dl.tiles", {}, tiles.map(([label, value]) => h("div.card", {}, h("dt", {}, label), h("dd", {}, value)))),
    h("div.pair", {},
      card("Profiles by size", bars(sizes.map(([size, n]) => [plural(+size, "record"), n / most, count(n)]))),
      card("Confidence of linked profiles", deciles(summary.confidence_deciles), hint("Heights are on a log scale."))),
    card("Weight of each field", hint("This is how far a field tells matches from strangers, in log-odds."),
      bars(fields.map(({ name, weight }) => [name, (weight ?? 0) / heaviest, weight?.toFixed(1) ?? "n/a"]))),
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
  const row = (label, figures, kind = "") => [label, ...Object.keys(names).map((name) => figures[kind + name]?.toFixed(4))];
  const rows = job.metrics && [
    job.sources.length > 1 && row("Final", job.metrics), job.sources.length > 1 && row("Greedy start", job.metrics.greedy),
    job.duplicates && row("Final, with pairs inside a source", job.metrics, "all_pairs_"),
  ];
  const onchange = async ({ target }) => {
    await api(`/jobs/${job.id}/truth`, { method: "PUT", body: target.files[0] });
    dispatchEvent(new Event("hashchange"));
  };
  return card("Accuracy",
    rows && table("Metrics", ["Answer", ...Object.values(names)], rows.filter(Boolean)),
    h("label.hint", {}, "Score it against a truth file, with the columns source, id and entity", h("input", { type: "file", onchange })));
}

async function alignment(job) {
  const datasets = await Promise.all(job.sources.map(({ dataset }) => api(`/datasets/${dataset}`)));
  const fields = [...structuredClone(job.fields), { name: "added field", columns: {} }];

  function picker(field, { name }, at) {
    const now = field.columns[name] ?? [];
    const choices = [now, [], ...datasets[at].columns.map((column) => [column])].filter((c, i) => !i || `${c}` !== `${now}`);
    const onchange = ({ target }) => { field.columns[name] = choices[target.selectedIndex]; };
    return h("select", { onchange, "aria-label": `${field.name} in ${name}` }, choices.map((c) => h("option", {}, c.join(" + ") || "–")));
  }

  function rolePicker(field) {
    const onchange = ({ target }) => { field.role = target.value || null; };
    return h("select", { onchange, "aria-label": `Role of ${field.name}` },
      ["", ...ROLES].map((role) => h("option", { value: role, selected: role === (field.role ?? "") }, role || "guess")));
  }

  function rerun() {
    const used = fields
      .map((field) => ({ ...field, columns: Object.fromEntries(Object.entries(field.columns).filter(([, c]) => c.length)) }))
      .filter(({ columns }) => Object.keys(columns).length);
    if (!used.at(-1)?.type && used.length) used.at(-1).name = `field ${fields.length}`;
    return startJob({ previous: job.id, options: { fields: used, subject: [], must_agree: [], threshold: threshold.value === "" ? null : +threshold.value } });
  }

  const threshold = h("input", { type: "number", min: 0, max: 1, step: 0.05, placeholder: "default", value: job.options.threshold });
  const rows = fields.map((field) => [
    field.name, field.type, rolePicker(field), ...job.sources.map((source, at) => picker(field, source, at)),
    h("input", { type: "checkbox", checked: field.must_agree, "aria-label": `${field.name} must agree`, onchange: ({ target }) => { field.must_agree = target.checked; } }),
  ]);
  return card("Column alignment",
    hint("Each row lists the columns that were compared with each other. Change any column or role and link again."),
    hint("A subject names the entity, a key belongs to one entity, an attribute is a lasting fact about it, and context may be shared with others or change."),
    table("Alignment", ["Field", "Type", "Role", ...job.sources.map(({ name }) => name), "Must agree"], rows),
    h("div.row", {}, h("label", {}, "Threshold: higher links less", threshold), button("Link again with these columns", rerun)));
}
