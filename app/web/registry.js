// One registry: drop in next month's file, and see what it changed.

import { answersCard } from "./answers.js";
import { get, post, queryText, remove } from "./api.js";
import { changeCounts, changesView } from "./changes.js";
import { compareView } from "./compare.js";
import { decisionsView } from "./decisions.js";
import {
  badge,
  button,
  card,
  disclosure,
  h,
  hint,
  link,
  listTable,
  moment,
  newest,
  note,
  paged,
  plural,
  reload,
  row,
  tabs,
} from "./dom.js";
import { listAddress, listingOf, shortId, titleOf } from "./listing.js";
import { matchView } from "./match.js";
import { newerCopy, recordCounts, remarks } from "./newer.js";
import { profileView } from "./profile.js";
import { profilesView } from "./profiles.js";
import { discardUploads } from "./uploads.js";

const FILES_SHOWN = 12; // on a page: a year of monthly ones

/** @param {Visit} visit */
export async function registryView(visit) {
  const [id, given, entity] = visit.parts;
  let registry = await get("/registries/{}", [id]);
  while (registry.status === "building") {
    visit.show(
      heading(registry),
      card(
        "Working",
        h("progress", { "aria-label": "Progress" }),
        registry.warnings.map((warning) => note(warning)),
      ),
    );
    registry = await get("/registries/{}", [id], { query: { wait: 2 }, signal: visit.signal });
  }
  const footer = row(
    h("span.grow"),
    button("Delete this registry", () => erase(id)),
  );
  if (registry.status === "failed")
    return [
      heading(registry),
      note(registry.error, "error"),
      hint("Make another from ", link("a finished job", "#/jobs"), "."),
      footer,
    ];
  const [listing, tab] = [listingOf(registry), given || "overview"];
  /** @type {Record<string, [string, () => unknown]>} */
  const views = {
    overview: ["Overview", () => overview(registry, listing)],
    profiles: ["Profiles", () => (entity ? profileView(listing, entity) : profilesView(listing, visit))],
    changes: ["Changes", () => changesView(listing, visit)],
    compare: ["Compare", () => compareView(listing, visit)],
    decisions: ["Decisions", () => decisionsView(listing)],
    match: ["Match", () => matchView(listing)],
  };
  if (!Object.hasOwn(views, tab)) throw new Error("This registry has no such page.");
  return [heading(registry), tabs("Registry", listing.page, views, tab), await views[tab][1](), footer];
}

/** @param {Registry} registry */
function heading(registry) {
  return [
    row(h("h1", {}, `${titleOf(registry)}, kept up to date`), badge(registry.status, registry.status)),
    hint(`${shortId(registry.id)} · last changed ${moment(registry.updated_at)}`),
  ];
}

async function erase(id) {
  if (!confirm("Delete this registry, with its records, entity ids, changes and decisions?")) return;
  await remove("/registries/{}", [id]);
  await discardUploads(id);
  location.hash = "#/registries";
}

/** @param {Registry} registry @param {Listing} listing */
async function overview(registry, listing) {
  const { last_sync: sync, sources } = registry;
  const refit = button("Refit", () => post("/registries/{}/refit", [registry.id]).then(reload));
  // Counting a large registry's rows takes a while, so the rest of the page does not wait for it.
  const answers = h("div.stack", {}, hint("Loading…"));
  newest(answers)(
    answersCard(listing).then(({ element, adjustments }) => [
      element,
      h("section.card", {}, disclosure("Adjust", adjustments)),
    ]),
  );
  return [
    registry.error && note(`The latest update failed. ${registry.error}`, "error"),
    registry.warnings.map((warning) => note(warning)),
    sync &&
      card(
        `What the latest copy of ${sync.source} changed`,
        h("p.lead", {}, recordCounts(sync)),
        remarks(sync),
        changeCounts(listing, sync.changes, { cursor: sync.after, until: sync.until }),
      ),
    newerCopy(registry, listing),
    card(
      "What it holds",
      h(
        "p",
        {},
        sources.map(({ name, records }) => `${plural(records, "record")} of ${name}`).join(", "),
        " make ",
        link(plural(registry.entities, "profile"), listAddress(listing, {})),
        ".",
      ),
      row(refit, hint("A refit learns again from all the records and decisions, and keeps the ids.")),
    ),
    answers,
    sync && (await everyFile(registry, listing)),
  ];
}

/** @param {Registry} registry @param {Listing} listing */
async function everyFile(registry, listing) {
  /** @param {Sync} sync */
  const line = (sync) => [
    sync.at ? moment(sync.at) : "Earlier",
    sync.file,
    sync.source,
    [
      link(recordCounts(sync), `${listing.page}/changes?${queryText({ cursor: sync.after, until: sync.until })}`),
      remarks(sync),
    ],
  ];
  const list = paged(
    (cursor) => get("/registries/{}/files", [registry.id], { query: { cursor, limit: FILES_SHOWN } }),
    ({ items }) => listTable("Files", ["Applied", "File", "Source", "What it changed"], items.map(line)),
  );
  return card("Every file so far", await list.turn());
}
