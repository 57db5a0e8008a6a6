// Match a new record against the profiles, here or from OpenRefine.

import { api, post, remove } from "./api.js";
import { confidence } from "./comparison.js";
import { badge, button, card, fill, form, h, hint, note, table } from "./dom.js";
import { evidenceChart } from "./evidence.js";
import { profileLink } from "./profiles.js";

export async function matchView(job) {
  const found = h("div.stack", { "aria-live": "polite" });

  async function match(record) {
    const [{ entity, candidates }] = (await post(`/jobs/${job.id}/match`, { records: [record] })).items;
    fill(found, !entity && note(candidates.length ? "No profile is a safe match. These came closest." : "No profile is like this record."),
      candidates.map((candidate) => h("section.card", {},
        h("div.row", {}, h("h2", {}, profileLink(job, candidate.entity)), confidence(candidate), candidate.entity === entity && badge("match", "succeeded")),
        table("Merged record", Object.keys(candidate.merged), [Object.values(candidate.merged)]),
        evidenceChart(candidate.evidence[0]))));
  }

  return [
    card("Is this one that we know?", hint("Fill in what you have. Nothing of it is stored."),
      form("row", match, job.fields.map(({ name }) => h("label", {}, name, h("input", { name, size: 16, autocomplete: "off" }))), h("button.primary", {}, "Match"))),
    found,
    await tokens(job),
  ];
}

async function tokens(job) {
  const path = `/jobs/${job.id}/tokens`;
  const list = h("div.stack", { "aria-live": "polite" });

  async function refresh(made) {
    const rows = (await api(path)).items.map(({ id, created_at: at }) =>
      [new Date(at).toLocaleString(), button("Revoke", async () => { await remove(`${path}/${id}`); await refresh(); })]);
    fill(list,
      made && h("label", {}, "Address to paste. It is shown only now.", h("input", { readonly: true, value: made.url, onfocus: ({ target }) => target.select() })),
      rows.length > 0 && table("Addresses", ["Address made on", "Revoke"], rows));
  }

  await refresh();
  return card("Reconcile from OpenRefine",
    hint("In a column's menu, choose Reconcile, then add a standard service with this address. Whoever has it can read this job's profiles."),
    button("Make an address", async () => refresh(await post(path))), list);
}
