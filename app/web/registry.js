// One registry: drop in next month's file, and see what it changed.

import { get, post, put, remove } from "./api.js";
import { changeCounts, changesView } from "./changes.js";
import { decisionsView } from "./decisions.js";
import {
  badge,
  button,
  card,
  count,
  dropZone,
  fill,
  form,
  h,
  hint,
  link,
  live,
  moment,
  named,
  note,
  plural,
  reload,
  row,
  select,
  tabs,
} from "./dom.js";
import { downloads } from "./downloads.js";
import { profileView } from "./evidence.js";
import { listAddress, listingOf, shortId, titleOf } from "./listing.js";
import { matchView } from "./match.js";
import { profilesView } from "./profiles.js";
import { READING } from "./words.js";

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
        registry.warnings.map((own) => note(own)),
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
  location.hash = "#/registries";
}

/** @param {Registry} registry @param {Listing} listing */
async function overview(registry, listing) {
  const { last_sync: sync, sources } = registry;
  const refit = button("Refit", () => post("/registries/{}/refit", [registry.id]).then(reload));
  return [
    registry.error && note(`The latest update failed. ${registry.error}`, "error"),
    registry.warnings.map((own) => note(own)),
    sync &&
      card(
        `What the latest copy of ${sync.source} changed`,
        h(
          "p.lead",
          {},
          `${plural(sync.added, "record")} added, ${count(sync.changed)} changed and ${count(sync.deleted)} deleted.`,
        ),
        sync.warnings.map((own) => note(own)),
        changeCounts(listing, sync.changes, { cursor: sync.after, until: sync.until }),
      ),
    update(registry),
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
    await downloads(listing, "Download"),
  ];
}

/** @param {Registry} registry */
function update(registry) {
  const names = registry.sources.map(({ name }) => name);
  const asking = live();

  /** @param {File[]} files */
  function ask([file]) {
    const likely =
      names.length === 1 ? names[0] : names.find((name) => file.name.toLowerCase().includes(name.toLowerCase()));
    const outcome = live();
    async function apply({ source, sheet }, careful = true) {
      const held = registry.sources.find(({ name }) => name === source)?.records ?? 0;
      const query = { sheet, min_records: careful ? Math.floor(held / 2) : 0 };
      fill(outcome, h("progress", { "aria-label": "Sending" }));
      try {
        await put("/registries/{}/sources/{}", [registry.id, source], { body: file, query });
        reload();
      } catch (error) {
        const anyway = button("Delete them, with their decisions and ids", () => apply({ source, sheet }, false));
        fill(outcome, note(error.message, "error"), hint("Nothing was changed."), error.status === 409 && row(anyway));
      }
    }

    const source = select(
      `${file.name} replaces`,
      { name: "source", required: true },
      [["", "–"], ...named(names)],
      likely,
    );
    const sheet =
      /\.(xls[xmb]?|ods)$/i.test(file.name) &&
      h("label", {}, READING.sheet, h("input", { name: "sheet", placeholder: "as before" }));
    fill(
      asking,
      form("row", apply, source, sheet, h("button.primary", {}, "Apply it")),
      hint("It must be the whole source. Records that it lacks are deleted."),
      outcome,
    );
  }

  return card(
    "Bring it up to date",
    dropZone("Drop a newer copy of a source here, or choose it", "It is read as the earlier file was", ask),
    asking,
  );
}
