// Match a new record against the profiles, here or from OpenRefine.

import { get, post, remove } from "./api.js";
import { confidence } from "./comparison.js";
import { badge, button, card, fill, form, h, hint, note, table } from "./dom.js";
import { evidenceChart } from "./evidence.js";
import { isJob, profileLink } from "./listing.js";

/** @param {Listing} listing */
export async function matchView(listing) {
  const found = h("div.stack", { "aria-live": "polite" });

  async function match(record) {
    const [{ entity, candidates }] = (
      await post(`${listing.root}/match`, [listing.id], { json: { records: [record] } })
    ).items;
    fill(
      found,
      !entity &&
        note(candidates.length ? "No profile is a safe match. These came closest." : "No profile is like this record."),
      candidates.map((candidate) =>
        h(
          "section.card",
          {},
          h(
            "div.row",
            {},
            h("h2", {}, profileLink(listing, candidate.entity)),
            confidence(candidate),
            candidate.entity === entity && badge("match", "succeeded"),
          ),
          table("Merged record", Object.keys(candidate.merged), [Object.values(candidate.merged)]),
          evidenceChart(candidate.evidence[0]),
        ),
      ),
    );
  }

  return [
    card(
      "Is this one that we know?",
      hint("Fill in what you have. Nothing of it is stored."),
      form(
        "row",
        match,
        listing.fields.map(({ name }) => h("label", {}, name, h("input", { name, size: 16, autocomplete: "off" }))),
        h("button.primary", {}, "Match"),
      ),
    ),
    found,
    isJob(listing) && (await tokens(listing.id)),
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
  return card(
    "Reconcile from OpenRefine",
    hint(
      "In a column's menu, choose Reconcile, then add a standard service with this address. Whoever has it can read this job's profiles, until it or your key is revoked.",
    ),
    button("Make an address", async () => refresh(await post("/jobs/{}/tokens", [job]))),
    list,
  );
}
