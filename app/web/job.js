// One job: its progress while it runs, and then the tabs of its result.

import { api, post, remove, startJob } from "./api.js";
import { decisionsView } from "./decisions.js";
import { badge, button, card, fill, h, hint, note } from "./dom.js";
import { profileView } from "./evidence.js";
import { jobTime, jobTitle } from "./jobs.js";
import { matchView } from "./match.js";
import { overviewView } from "./overview.js";
import { profilesView } from "./profiles.js";
import { reviewView } from "./review.js";

const STAGES = {
  read: "Read the tables", align: "Align the columns", repeats: "Find the repeats", candidates: "Find candidates",
  score: "Score the pairs", assign: "Assign the tuples", profiles: "Build the profiles",
};
const TABS = {
  overview: ["Overview", overviewView], profiles: ["Profiles", profilesView], review: ["Review", reviewView],
  decisions: ["Decisions", decisionsView], match: ["Match", matchView],
};

const unfinished = (job) => ["queued", "running"].includes(job.status);

export async function jobView(id, [tab = "overview", entity], query, show, signal) {
  let job = await api(`/jobs/${encodeURIComponent(id)}`, { signal });
  if (unfinished(job)) job = await watch(job, show, signal);
  if (job.status !== "succeeded") {
    const again = { datasets: job.sources.map(({ dataset }) => dataset), options: job.options, previous: job.previous };
    return [heading(job), note(job.error ?? "This job was cancelled.", "error"),
      h("div.row", {}, button("Try again", () => startJob(again), "primary"), deleteButton(job))];
  }
  const links = Object.entries(TABS).map(([name, [label]]) =>
    h("a", { href: `#/jobs/${job.id}/${name}`, "aria-current": name === tab && "page" }, label));
  const content = entity ? profileView(job, entity) : (TABS[tab] ?? TABS.overview)[1](job, signal, query);
  return [heading(job), h("nav.tabs", { "aria-label": "Result" }, links), await content, footer(job)];
}

function heading(job) {
  return [h("div.row", {}, h("h1", {}, jobTitle(job)), badge(job.status, job.status)),
    hint(jobTime(job), job.previous && [" · follows ", h("a", { href: `#/jobs/${job.previous}` }, "an earlier job")])];
}

async function watch(job, show, signal) {
  const [top, stages, notes] = [h("div"), h("ol.stages"), h("div")];
  const [bar, status] = [h("progress", { "aria-label": "Progress" }), h("p", { role: "status" })];
  const path = `/jobs/${job.id}`;
  show(top, card("Linking", status, bar, stages, notes, button("Cancel", () => post(`${path}/cancel`))));
  while (unfinished(job)) {
    const at = Object.keys(STAGES).indexOf(job.stage);
    const text = STAGES[job.stage] ?? "Waiting for a worker. The first start takes half a minute to compile.";
    if (status.textContent !== text) status.textContent = text;
    bar.value = job.progress;
    fill(top, heading(job));
    fill(notes, job.warnings.map((warning) => note(warning)));
    fill(stages, Object.values(STAGES).map((label, step) =>
      h(step < at ? "li.done" : "li", { "aria-current": step === at && "step" }, label)));
    try {
      job = await api(path, { query: { wait: 0.5 }, signal });
    } catch (error) {
      if (signal.aborted || error.status < 500) throw error;
      job.warnings = [`${error.message} Trying again; the job is safe.`];
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
  return job;
}

function deleteButton(job) {
  return button("Delete this job", async () => {
    if (!confirm("Delete this job and its result?")) return;
    await remove(`/jobs/${job.id}`);
    location.hash = "#/jobs";
  });
}

function footer(job) {
  return h("div.row", {}, h("span.grow"), h("a", { href: `#/again/${job.id}` }, "Link again with newer files"), deleteButton(job));
}
