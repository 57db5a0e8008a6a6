// Starts a job. A rerun takes along every answer that has been given on the job that it follows, or on a later one.

import { chosenMerge, get, post, remove } from "./api.js";
import { button, plural } from "./dom.js";
import { keyOf, pairKey } from "./listing.js";

const MOST_LISTED = 1000; // on a page, as the API has it

export const linkAgain = (previous) => button("Link again", () => startJob({ previous }), "primary");

/** @param {NonNullable<Asked<"post", "/jobs">["json"]>} json @param {string} tab That it opens on. */
export async function startJob(json, tab = "") {
  if (json.previous && !(await adoptLaterAnswers(await get("/jobs/{}", [json.previous])))) return;
  const merge = json.previous && chosenMerge(json.previous);
  const options = { ...json.options, ...(merge && { merge }) };
  location.hash = `#/jobs/${(await post("/jobs", [], { json: { ...json, options } })).id}${tab}`;
}

/** Gives the job the answers of its reruns. It is false if some cannot be, and the user would rather stop. @param {Job} job */
async function adoptLaterAnswers(job) {
  if (!job.rerun) return true;
  const { stored, latest, stranded } = await answersSince(job);
  const warning = `A later job has other files, so ${plural(stranded, "answer")} given there cannot be taken along. Link this older job again all the same?`;
  if (stranded && !confirm(warning)) return false;
  for (const [pair, { id, same }] of stored)
    if (latest.get(pair)?.same !== same) await remove("/jobs/{}/decisions/{}", [job.id, id]);
  const added = [...latest]
    .filter(([pair, { same }]) => stored.get(pair)?.same !== same)
    .map(([, { left, right, same }]) => ({ left: keyOf(left), right: keyOf(right), same }));
  if (added.length) await post("/jobs/{}/decisions", [job.id], { json: added });
  return true;
}

/**
 * The job's `stored` decisions and the `latest` ones, by pair. Those that are `stranded` are about files that it lacks.
 * @param {Job} job
 * @returns {Promise<{ stored: Map<string, Decision>, latest: Map<string, Decision>, stranded: number }>}
 */
async function answersSince(job) {
  const stored = await decisionsOf(job.id);
  if (!job.rerun) return { stored, latest: stored, stranded: 0 };
  const rerun = await get("/jobs/{}", [job.rerun]);
  const later = await answersSince(rerun);
  const shared = job.sources
    .filter(({ name, dataset }) => rerun.sources.some((source) => source.name === name && source.dataset === dataset))
    .map(({ name }) => name);
  /** @param {Decision} decision */
  const isShared = ({ left, right }) => shared.includes(left.source) && shared.includes(right.source);
  // If the rerun began with all of this job's decisions, then those that it lacks were undone there.
  const wasUndone = (pair, decision) => !job.pending_decisions && isShared(decision) && !later.latest.has(pair);
  const kept = [...stored].filter(([pair, decision]) => !wasUndone(pair, decision));
  const given = [...later.latest].filter(([, { inherited }]) => !inherited);
  const usable = given.filter(([, decision]) => isShared(decision));
  return { stored, latest: new Map([...kept, ...usable]), stranded: later.stranded + given.length - usable.length };
}

async function decisionsOf(job) {
  /** @type {Map<string, Decision>} */
  const decisions = new Map();
  for (let cursor = 0; ; ) {
    const page = await get("/jobs/{}/decisions", [job], { query: { cursor, limit: MOST_LISTED } });
    for (const decision of page.items) decisions.set(pairKey(decision), decision);
    if (!page.next_cursor) return decisions;
    cursor = Number(page.next_cursor);
  }
}
