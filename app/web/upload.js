// Drop in files, see how each was read, and start.

import { api, remove, startJob } from "./api.js";
import { choices } from "./choices.js";
import { button, count, fill, form, h, hint, note, select, table } from "./dom.js";

const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars" };
const OVERRIDES = ["name", "encoding", "delimiter", "header_row", "sheet", "records_key", "member", "escape"];

/** With `previous`, the files replace or join that job's sources. */
export async function uploadView(previous) {
  const earlier = previous ? (await api(`/jobs/${encodeURIComponent(previous)}`)).sources : [];
  const entries = new Set();
  const list = h("div.stack", { "aria-live": "polite" });
  const offered = choices();
  const options = () => ({ ...(!previous && { duplicates: "auto" }), ...offered.options() });
  const start = button("Link these tables", () => startJob({ datasets: chosen(), options: options(), previous }), "primary");
  const uploaded = () => [...entries].map((entry) => entry.dataset).filter(Boolean);

  function chosen() {
    const fresh = uploaded();
    const byName = (name) => fresh.find((dataset) => dataset.name === name)?.id;
    return [...new Set([...earlier.map((source) => byName(source.name) ?? source.dataset), ...fresh.map(({ id }) => id)])];
  }

  function refresh() {
    start.disabled = !chosen().length || uploaded().length < entries.size;
    start.textContent = entries.size === 1 && chosen().length < 2 ? "Find its duplicates" : "Link these tables";
    offered.offer(uploaded());
  }

  async function discard(entry) {
    const { dataset } = entry;
    entry.dataset = null;
    refresh();
    if (dataset) await remove(`/datasets/${dataset.id}`);
  }

  async function read(entry, query = {}) {
    await discard(entry);
    fill(entry.card, h("h2", {}, entry.file.name), h("progress", { "aria-label": "Reading" }));
    const body = new FormData();
    body.append("file", entry.file);
    let content;
    try {
      entry.dataset = await api("/datasets", { method: "POST", body, query });
      entry.columns = entry.dataset.columns;
      content = describe(entry.dataset, await api(`/datasets/${entry.dataset.id}/records`, { query: { limit: 3 } }));
    } catch (error) {
      content = note(error.message, "error");
    }
    const reread = (changed) => read(entry, changed);
    const ids = entry.columns && select("Id column", { onchange: ({ target }) => reread({ ...query, id_column: target.value }) },
      [["", entry.dataset && !entry.dataset.id_column ? "Row numbers" : "Find one"], ...entry.columns.map((name) => [name, name])], entry.dataset?.id_column ?? query.id_column);
    const drop = button("Remove", () => (entries.delete(entry), entry.card.remove(), discard(entry)));
    const title = h("div.row", {}, h("h2.grow", {}, entry.dataset?.name ?? entry.file.name), ids, drop);
    fill(entry.card, title, content, overrides(query, reread));
    refresh();
  }

  function add(files) {
    return Promise.all([...files].map((file) => {
      const entry = { file, card: list.appendChild(h("section.card")) };
      entries.add(entry);
      return read(entry);
    }));
  }

  async function loadExample() {
    const names = ["crm.csv", "shop.csv", "billing.csv"];
    await add(await Promise.all(names.map(async (name) => new File([await (await fetch(`examples/${name}`)).blob()], name))));
  }

  const input = h("input", { type: "file", multiple: true, onchange: async () => { await add(input.files); input.value = ""; } });
  const drop = h("label.drop", {
    ondragover: (event) => event.preventDefault(),
    ondrop: (event) => (event.preventDefault(), add(event.dataTransfer.files)),
  }, h("strong", {}, "Drop files here, or choose them"), "CSV, Excel, JSON, Parquet, vCard or a zip of one, as they are", input);
  refresh();
  return [
    h("h1", {}, previous ? "Link again with newer files" : "Link your tables"),
    hint(previous
      ? `A file named like a source (${earlier.map(({ name }) => name).join(", ")}) replaces it, and any other is added. Decisions and entity ids carry on.`
      : "Add one table to find its duplicates, or several about the same people, products or papers. They need no shared key and no common columns."),
    drop,
    h("div.row", {}, start, !previous && button("Load the example", loadExample)),
    offered.element,
    list,
  ];
}

function describe(dataset, sample) {
  const { format, encoding, delimiter, sheet, header_row: header } = dataset.read_as;
  const facts = [
    `${count(dataset.rows)} records`, format, encoding, DELIMITERS[delimiter], sheet && `sheet ${sheet}`,
    header && `header in row ${header}`, dataset.id_column ? `ids from “${dataset.id_column}”` : "ids are row numbers",
  ];
  const columns = dataset.columns.filter((name) => name !== dataset.id_column).slice(0, 20);
  return [
    hint(facts.filter(Boolean).join(" · ")),
    dataset.warnings.map((warning) => note(warning)),
    table(`First records of ${dataset.name}`, [dataset.id_column ?? "row", ...columns],
      sample.items.map(({ id, values }) => [id, ...columns.map((name) => values[name])])),
  ];
}

function overrides(query, reread) {
  return h("details", {}, h("summary", {}, "Read it differently"),
    form("row", (changed) => reread({ ...changed, id_column: query.id_column }),
      OVERRIDES.map((name) => h("label", {}, name, h("input", { name, size: 10, value: query[name] }))),
      h("label.check", {}, h("input", { type: "checkbox", name: "keep_rows", value: "true", checked: Boolean(query.keep_rows) }), "keep_rows: set no row aside"),
      h("button", {}, "Read again")));
}
