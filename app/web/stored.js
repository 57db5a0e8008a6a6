// What the workspace has stored: jobs, registries and files.

import { get, remove } from "./api.js";
import { badge, button, card, count, h, hint, link, listTable, moment, paged, plural } from "./dom.js";
import { shortId, titleOf } from "./listing.js";
import { RULES } from "./words.js";

const LIMIT = 25;
const OPTIONS = {
  fields: "columns",
  subject: "subject",
  threshold: "threshold",
  duplicates: "repeats",
  prefer: "preferred source",
  ...RULES,
};

/** How a rerun differs from the job that it follows. @param {Job} job @param {Job} [earlier] */
function difference(job, earlier) {
  if (!job.previous) return null;
  if (!earlier) return `Follows ${shortId(job.previous)}`;
  const files = job.sources.filter(({ dataset }) => !earlier.sources.some((source) => source.dataset === dataset));
  const value = (linked, name) => JSON.stringify(linked.options[name] ?? null).replace(/^(\[\]|\{\})$/, "null");
  const options = Object.keys(OPTIONS).filter((name) => value(job, name) !== value(earlier, name));
  const changed = [...files.map(({ name }) => `a new ${name}`), ...options.map((name) => `other ${OPTIONS[name]}`)];
  return `Follows ${shortId(earlier.id)}, with ${changed.join(", ") || "its decisions"}`;
}

export async function jobsView() {
  const list = paged(
    (cursor) => get("/jobs", [], { query: { cursor, limit: LIMIT } }),
    ({ items }) => {
      if (!items.length) return hint("There are no jobs yet. ", link("Link some tables.", "#/"));
      const rows = items.map((job) => [
        [link(titleOf(job), `#/jobs/${job.id}`), " ", h("span.hint", {}, shortId(job.id))],
        badge(job.status, job.status),
        moment(job.created_at),
        difference(
          job,
          items.find(({ id }) => id === job.previous),
        ),
        job.summary && count(job.summary.records),
        job.summary && count(job.summary.profiles),
      ]);
      return listTable("Jobs", ["Sources", "Status", "Started", "Rerun", "Records", "Profiles"], rows);
    },
  );
  return [h("h1", {}, "Jobs"), card("Newest first", await list.turn())];
}

export async function registriesView() {
  const list = paged(
    (cursor) => get("/registries", [], { query: { cursor, limit: LIMIT } }),
    ({ items }) => {
      if (!items.length)
        return hint(
          "There are none yet. Open ",
          link("a finished job", "#/jobs"),
          " and press “Keep this up to date”.",
        );
      const rows = items.map((registry) => [
        [link(titleOf(registry), `#/registries/${registry.id}`), " ", h("span.hint", {}, shortId(registry.id))],
        badge(registry.status, registry.status),
        moment(registry.updated_at),
        count(registry.entities),
      ]);
      return listTable("Registries", ["Sources", "Status", "Last changed", "Entities"], rows);
    },
  );
  return [h("h1", {}, "Kept up to date"), card("Registries", await list.turn())];
}

export async function filesView() {
  /** @param {Dataset} dataset */
  async function erase({ id, name, jobs = [] }) {
    if (
      !confirm(`Delete the file ${name}${jobs.length ? `, and the ${plural(jobs.length, "job")} that used it` : ""}?`)
    )
      return;
    await remove("/datasets/{}", [id]);
    await list.turn();
  }

  const list = paged(
    (cursor) => get("/datasets", [], { query: { cursor, limit: LIMIT } }),
    ({ items }) => {
      const rows = items.map((dataset) => [
        dataset.name,
        count(dataset.rows),
        moment(dataset.created_at),
        dataset.jobs?.length ? dataset.jobs.map((id) => [link(shortId(id), `#/jobs/${id}`), " "]) : "No job",
        button("Delete", () => erase(dataset)),
      ]);
      return rows.length
        ? listTable("Files", ["File", "Records", "Uploaded", "Used by", "Delete"], rows)
        : hint("No file is stored.");
    },
  );
  const copies = hint(
    "What is ",
    link("kept up to date", "#/registries"),
    " holds its own copy of the records, which is deleted there.",
  );
  return [h("h1", {}, "Files"), card("Every file that is stored", await list.turn(), copies)];
}
