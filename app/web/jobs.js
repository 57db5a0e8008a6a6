// Earlier jobs.

import { api } from "./api.js";
import { badge, button, count, fill, h, hint, table } from "./dom.js";

export const jobTitle = (job) => job.sources.map(({ name }) => name).join(" + ");
export const jobTime = (job) => new Date(job.created_at).toLocaleString();

export async function jobsView() {
  const list = h("section.card");
  const jobs = [];

  async function more(cursor) {
    const page = await api("/jobs", { query: { cursor, limit: 25 } });
    jobs.push(...page.items);
    const rows = jobs.map((job) => [
      [h("a", { href: `#/jobs/${job.id}` }, jobTitle(job)), job.previous && h("span.hint", {}, " rerun")],
      badge(job.status, job.status), jobTime(job),
      job.summary && count(job.summary.records), job.summary && count(job.summary.profiles),
    ]);
    fill(list,
      jobs.length
        ? table("Jobs", ["Sources", "Status", "Started", "Records", "Profiles"], rows)
        : hint("There are no jobs yet. ", h("a", { href: "#/" }, "Link some tables.")),
      page.next_cursor && button("Show more", () => more(page.next_cursor)));
  }

  await more();
  return [h("h1", {}, "Jobs"), list];
}
