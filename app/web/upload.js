// Drop in files, see how each was read, and start.

import { api, startJob } from "./api.js";
import { button, count, fill, h, hint, note, table } from "./dom.js";

const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars" };
const OVERRIDES = ["name", "id_column", "encoding", "delimiter", "header_row", "sheet", "records_key"];

/** With `previous`, the files replace or join that job's sources. */
export async function uploadView(previous) {
  const earlier = previous ? (await api(`/jobs/${encodeURIComponent(previous)}`)).sources : [];
  const entries = new Set();
  const list = h("div.stack", { "aria-live": "polite" });
  const start = button("Link these tables", () => startJob({ datasets: chosen(), previous }), "primary");

  function chosen() {
    const fresh = [...entries].map((entry) => entry.dataset).filter(Boolean);
    const byName = (name) => fresh.find((dataset) => dataset.name === name)?.id;
    return [...new Set([...earlier.map((source) => byName(source.name) ?? source.dataset), ...fresh.map(({ id }) => id)])];
  }

  function refresh() {
    start.disabled = chosen().length < 2 || [...entries].some((entry) => !entry.dataset);
  }

  async function discard(entry) {
    const { dataset } = entry;
    entry.dataset = null;
    refresh();
    if (dataset) await api(`/datasets/${dataset.id}`, { method: "DELETE" });
  }

  async function read(entry, query = {}) {
    await discard(entry);
    fill(entry.card, h("h2", {}, entry.file.name), h("progress", { "aria-label": "Reading" }));
    const body = new FormData();
    body.append("file", entry.file);
    let content;
    try {
      entry.dataset = await api("/datasets", { method: "POST", body, query });
      content = describe(entry.dataset, await api(`/datasets/${entry.dataset.id}/records`, { query: { limit: 3 } }));
    } catch (error) {
      content = note(error.message, "error");
    }
    const remove = button("Remove", () => (entries.delete(entry), entry.card.remove(), discard(entry)));
    const title = h("div.row", {}, h("h2.grow", {}, entry.dataset?.name ?? entry.file.name), remove);
    fill(entry.card, title, content, overrides(query, (changed) => read(entry, changed)));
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
    await add(await Promise.all(names.map(async (name) => new File([await (await fetch(`/examples/${name}`)).blob()], name))));
  }

  const input = h("input", { type: "file", multiple: true, onchange: async () => { await add(input.files); input.value = ""; } });
  const drop = h("label.drop", {
    ondragover: (event) => event.preventDefault(),
    ondrop: (event) => (event.preventDefault(), add(event.dataTransfer.files)),
  }, h("strong", {}, "Drop files here, or choose them"), "CSV, Excel, JSON or Parquet, as they are", input);
  refresh();
  return [
    h("h1", {}, previous ? "Link again with newer files" : "Link your tables"),
    hint(previous
      ? `A file named like a source (${earlier.map(({ name }) => name).join(", ")}) replaces it, and any other is added. Decisions and entity ids carry on.`
      : "Add two or more tables about the same people, products or papers. They need no shared key and no common columns."),
    drop,
    h("div.row", {}, start, !previous && button("Load the example", loadExample)),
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
  const onsubmit = (event) => (event.preventDefault(), reread(Object.fromEntries(new FormData(event.target))));
  return h("details", {}, h("summary", {}, "Read it differently"),
    h("form.row", { onsubmit },
      OVERRIDES.map((name) => h("label", {}, name, h("input", { name, size: 10, value: query[name] }))),
      h("button", {}, "Read again")));
}
