// One job: its progress while it runs, and then the tabs of its result.

import { get, isPassing, post, remove } from "./api.js";
import { auditView } from "./audit.js";
import { changesView } from "./changes.js";
import { compareView } from "./compare.js";
import { decisionsView } from "./decisions.js";
import { badge, button, card, fill, h, hint, link, moment, note, plural, row, tabs } from "./dom.js";
import { listingOf, shortId, titleOf } from "./listing.js";
import { matchView } from "./match.js";
import { overviewView } from "./overview.js";
import { profileView } from "./profile.js";
import { profilesView } from "./profiles.js";
import { reviewView } from "./review.js";
import { linkAgain } from "./starting.js";
import { linkForm } from "./upload.js";
import { discardUploads } from "./uploads.js";

const STAGES = {
  read: "Read the tables",
  align: "Pair up the columns",
  candidates: "Find records that look alike",
  score: "Score the pairs",
  assign: "Choose the links",
  profiles: "Build the profiles",
};
const RETRY_MS = 2000;

/** @param {Job} job */
const unfinished = (job) => ["queued", "running"].includes(job.status);

/** @param {Visit} visit */
export async function jobView(visit) {
  const [id, given, entity] = visit.parts;
  const ended = await watch(await get("/jobs/{}", [id], { signal: visit.signal }), visit);
  if (ended.status !== "succeeded") {
    const kept = hint("Its files are kept. Change the files or the options below, or try again as it was.");
    return [
      heading(ended),
      note(ended.error ?? "This job was cancelled.", "error"),
      kept,
      await linkForm(ended),
      row(deleteButton(ended)),
    ];
  }
  const job = /** @type {Finished} */ (ended);
  const [listing, tab] = [listingOf(job), given || "overview"];
  /** @type {Record<string, [string, () => unknown]>} */
  const views = {
    overview: ["Overview", () => overviewView(job)],
    profiles: ["Profiles", () => (entity ? profileView(listing, entity) : profilesView(listing, visit))],
    ...(job.changes && { changes: ["Changes", () => changesView(listing, visit)] }),
    compare: ["Compare", () => compareView(listing, visit)],
    review: ["Review", () => reviewView(listing, visit)],
    audit: ["Audit", () => auditView(listing, visit)],
    decisions: ["Decisions", () => decisionsView(listing)],
    match: ["Match", () => matchView(listing, job)],
  };
  if (!Object.hasOwn(views, tab)) throw new Error("This job has no such page.");
  const content = await views[tab][1]();
  const newer =
    job.rerun &&
    note(["This job has been linked again. ", link("Open the newer result", `#/jobs/${job.rerun}`)], "info");
  const footer = row(
    h("span.grow"),
    link("Link again with other files or options", `#/again/${job.id}`),
    deleteButton(job),
  );
  return [heading(job), newer, tabs("Result", listing.page, views, tab), content, footer, staleness(job, visit.signal)];
}

/** @param {Job} job */
function heading(job) {
  const follows = job.previous && [" · follows ", link(shortId(job.previous), `#/jobs/${job.previous}`)];
  return [
    row(h("h1", {}, titleOf(job)), job.status !== "succeeded" && badge(job.status, job.status)),
    hint(`${shortId(job.id)} · ${moment(job.created_at)}`, follows),
  ];
}

/**
 * Says when the result is out of date, as each decision makes it. It lies over the page, so that it moves no button.
 * @param {Job} job @param {AbortSignal} signal
 */
function staleness(job, signal) {
  const element = h("div.stale", { "aria-live": "polite" });
  /** @param {Job} now */
  const draw = ({ pending_decisions: pending = 0 }) =>
    fill(
      element,
      pending > 0 && [`This result is out of date, with ${plural(pending, "decision")} to apply.`, linkAgain(job.id)],
    );
  addEventListener("decided", () => get("/jobs/{}", [job.id], { signal }).then(draw, () => {}), { signal });
  return draw(job);
}

/** @param {Job} first @param {Visit} visit */
async function watch(first, { show, signal, parts: [, tab] }) {
  const [top, stages, notes] = [h("div"), h("ol.stages"), h("div")];
  const [bar, status] = [h("progress", { "aria-label": "Progress" }), h("p", { role: "status" })];
  let job = first;
  if (unfinished(job))
    show(
      top,
      card(
        tab === "match" ? "Getting the list ready. You choose the file to check next." : "Linking",
        status,
        bar,
        stages,
        notes,
        button("Cancel", () => post("/jobs/{}/cancel", [job.id])),
      ),
    );
  while (unfinished(job)) {
    const at = Object.keys(STAGES).indexOf(job.stage ?? "");
    const text = Object.values(STAGES)[at] ?? "Waiting to start. The very first job takes about half a minute longer.";
    if (status.textContent !== text) status.textContent = text;
    bar.value = job.progress;
    fill(top, heading(job));
    fill(
      notes,
      job.warnings?.map((warning) => note(warning)),
    );
    fill(
      stages,
      Object.values(STAGES).map((label, step) =>
        h(step < at ? "li.done" : "li", { "aria-current": step === at && "step" }, label),
      ),
    );
    try {
      job = await get("/jobs/{}", [job.id], { query: { wait: 0.5 }, signal });
    } catch (error) {
      if (!isPassing(error)) throw error;
      job.warnings = [`${error.message} Trying again; the job is safe.`];
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
  return job;
}

/** It says beforehand which files go too. @param {Job} job */
function deleteButton(job) {
  return button("Delete this job", async () => {
    const datasets = await Promise.all(job.sources.map(({ dataset }) => get("/datasets/{}", [dataset])));
    const names = (alone) =>
      datasets
        .filter(({ jobs = [] }) => jobs.length < 2 === alone)
        .map(({ name }) => name)
        .join(", ");
    const { rerun } = await get("/jobs/{}", [job.id]);
    const said = [
      "Delete this job, with its result and decisions? Any registry that was made from it keeps its own copy.",
      names(true) && `These files go too, as no other job uses them: ${names(true)}.`,
      names(false) && `These stay, as other jobs use them: ${names(false)}.`,
      rerun && unfinished(await get("/jobs/{}", [rerun])) && "A rerun of it has not finished, and will fail.",
    ];
    if (!confirm(said.filter(Boolean).join("\n\n"))) return;
    await remove("/jobs/{}", [job.id], { query: { datasets: true } });
    await discardUploads(job.id);
    location.hash = "#/jobs";
  });
}
