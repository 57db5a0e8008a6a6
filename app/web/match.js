// Match new records against the profiles: a whole file, one that is typed in, or from OpenRefine.

import { get, post, remove } from "./api.js";
import { evidenceChart } from "./charts.js";
import { confidence, MOST_DOUBTFUL } from "./comparison.js";
import {
  badge,
  button,
  card,
  disclosure,
  fill,
  form,
  h,
  hint,
  live,
  newest,
  note,
  percent,
  row,
  table,
} from "./dom.js";
import { profileLink } from "./listing.js";
import { screeningCard } from "./screening.js";

/** @param {Listing} listing @param {Finished} [job] */
export async function matchView(listing, job) {
  const found = live();
  const show = newest(found);

  async function match(record) {
    const { items } = await post(`${listing.root}/match`, [listing.id], { json: { records: [record] } });
    const [{ entity, candidates }] = items;
    return [
      !entity &&
        note(candidates.length ? "No profile is a safe match. These came closest." : "No profile is like this record."),
      candidates.map((candidate) => {
        const [closest] = candidate.evidence;
        const isShared = closest.probability > MOST_DOUBTFUL && candidate.confidence <= MOST_DOUBTFUL;
        return h(
          "section.card",
          {},
          row(
            h("h2", {}, profileLink(listing, candidate.entity)),
            confidence(candidate),
            candidate.entity === entity && badge("match", "succeeded"),
          ),
          isShared &&
            hint(
              `Taken alone it is ${percent(closest.probability, 0)} likely, but other profiles fit too, and only one can be right.`,
            ),
          table("Merged record", Object.keys(candidate.merged), [Object.values(candidate.merged)]),
          evidenceChart(listing, closest),
        );
      }),
    ];
  }

  const fields = listing.fields.filter(({ role }) => role !== "event");
  return [
    await screeningCard(listing, job),
    card(
      "Check one record",
      hint("Fill in what you have. Nothing of it is stored."),
      form(
        "row",
        (record) => show(match(record)),
        fields.map(({ name }) => h("label", {}, name, h("input", { name, size: 16, autocomplete: "off" }))),
        h("button", {}, "Match"),
      ),
    ),
    found,
    job && (await tokens(job.id)),
  ];
}

async function tokens(job) {
  const list = h("div.stack", { "aria-live": "polite" });

  async function refresh(made) {
    const rows = (await get("/jobs/{}/tokens", [job])).items.map(({ id, created_at: at }) => [
      new Date(at).toLocaleString(),
      button("Revoke", async () => {
        await remove("/jobs/{}/tokens/{}", [job, id]);
        await refresh();
      }),
    ]);
    fill(
      list,
      made &&
        h(
          "label",
          {},
          "Address to paste. It is shown only now.",
          h("input", { readonly: true, value: made.url, onfocus: ({ target }) => target.select() }),
        ),
      rows.length > 0 && table("Addresses", ["Address made on", "Revoke"], rows),
    );
  }

  await refresh();
  return disclosure(
    "Reconcile from OpenRefine",
    hint(
      "In a column's menu, choose Reconcile, then add a standard service with this address. Whoever has it can read this job's profiles, until it or your key is revoked.",
    ),
    row(button("Make an address", async () => refresh(await post("/jobs/{}/tokens", [job])))),
    list,
  );
}
