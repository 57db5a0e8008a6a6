// Erases a person from a registry, and offers to delete the jobs that still hold them.

import { get, post, remove } from "./api.js";
import { recordsOf } from "./comparison.js";
import { button, card, fill, h, hint, link, note, plural, row } from "./dom.js";
import { nameOf, shortId } from "./listing.js";

/** The `shown` profile is replaced once it has been erased. @param {Listing} listing @param {Profile} profile */
export function erasing(listing, profile, shown) {
  const records = recordsOf(profile);
  async function erase() {
    if (!confirm(`Erase ${records.map(nameOf).join(", ")}, with any decisions on them? This cannot be undone.`)) return;
    let dropped = 0;
    for (const source of new Set(records.map((record) => record.source))) {
      const ids = records.filter((record) => record.source === source).map(({ id }) => id);
      const written = await post("/registries/{}/records", [listing.id], { json: { source, delete: ids } });
      dropped += written.dropped_decisions.length;
    }
    const done = card(
      "Erased",
      h("p", {}, `The registry no longer holds ${plural(records.length, "record")} of this profile.`),
      dropped > 0 && note(`${plural(dropped, "decision")} dropped with them.`),
      hint("Remove them from your own lists too. You will be warned if a later file brings them back."),
    );
    fill(shown, done);
    const jobs = await relatedJobs((await get("/registries/{}", [listing.id])).job);
    done.append(...jobs.map(offerToDelete));
  }
  return row(h("span.grow"), button("Erase these records", erase));
}

/** The job, and those that it follows or that follow it, as far as they are still stored. */
async function relatedJobs(first) {
  const ids = new Set([first]);
  const stored = [];
  for (const id of ids) {
    const job = await get("/jobs/{}", [id]).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
    if (job) stored.push(id);
    for (const other of [job?.previous, job?.rerun]) if (other) ids.add(other);
  }
  return stored;
}

function offerToDelete(id) {
  const place = h("div.row", { "aria-live": "polite" });
  const erase = async () => {
    if (!confirm("Delete this job, with its result and any files that no other job uses? The registry stays.")) return;
    await remove("/jobs/{}", [id], { query: { datasets: true } });
    fill(place, `Job ${shortId(id)} has been deleted.`);
  };
  return fill(
    place,
    h("span", {}, "Job ", link(shortId(id), `#/jobs/${id}`), " and its files may still hold them."),
    button("Delete that job", erase),
  );
}
