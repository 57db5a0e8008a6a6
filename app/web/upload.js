// Drop in files, see how each was read, and start. For an earlier job, its files and options are there to be changed.

import { get, startJob } from "./api.js";
import { choices } from "./choices.js";
import { columnEditor } from "./columns.js";
import { button, card, checkbox, dropZone, fill, h, hint, live, note, row, select } from "./dom.js";
import { FileCard, preview } from "./file.js";

const EXAMPLE = ["crm.csv", "shop.csv", "billing.csv"];

/** @param {Visit} visit */
export async function uploadView({ parts: [id] }) {
  if (!id) {
    const about =
      "Add one table to find its duplicates, or several about the same people, products or papers. They need no shared key and no common columns.";
    return [h("h1", {}, "Link your tables"), hint(about), await linkForm(null)];
  }
  const about =
    "Drop in a newer file and say which source it replaces, or add another. Decisions and entity ids carry on.";
  return [
    h("h1", {}, "Link again with other files or options"),
    hint(about),
    await linkForm(await get("/jobs/{}", [id])),
  ];
}

/** @param {Job | null} job The one to follow, or if it did not succeed, to take the place of. */
export async function linkForm(job) {
  const kept = new Set(
    await Promise.all(
      (job?.sources ?? []).map(async ({ name, dataset }) => ({ ...(await get("/datasets/{}", [dataset])), name })),
    ),
  );
  /** @type {Set<FileCard>} */
  const cards = new Set();
  /** @type {Options} */
  const earlier = job?.options ?? {};
  const previous = await followed(job);
  const [list, obstacle, offered] = [live(), h("span.hint", { role: "status" }), choices(earlier, Boolean(previous))];
  const editor = job?.status !== "succeeded" && earlier.fields ? columnEditor(earlier.fields, [...kept]) : null;
  const guess = checkbox("Forget the corrected columns, and guess them again", {});
  const label = job && job.status !== "succeeded" ? "Try again" : null;
  const start = button("", link, "primary");
  const uploaded = () => [...cards].flatMap((own) => own.dataset ?? []);

  function datasets() {
    const replaced = [...kept].map((own) => uploaded().find(({ name }) => name === own.name) ?? own);
    return [...new Set([...replaced, ...uploaded()])];
  }

  function link() {
    const fields = guess.querySelector(":checked") ? { fields: null } : editor ? { fields: editor.fields() } : {};
    const options = { ...(job?.status !== "succeeded" && earlier), ...offered.options(), ...fields };
    return startJob({ datasets: datasets().map(({ id }) => id), options, previous });
  }

  function refresh() {
    const unread = [...cards].filter((own) => !own.dataset);
    const broken = unread.filter((own) => !own.reading).map((own) => own.file.name);
    start.disabled = !datasets().length || unread.length > 0;
    start.textContent =
      label ?? (datasets().length === 1 && !unread.length ? "Find its duplicates" : "Link these tables");
    obstacle.textContent = broken.length
      ? `${new Intl.ListFormat("en").format(broken)} could not be read. Correct or remove ${broken.length > 1 ? "them" : "it"} below.`
      : unread.length
        ? "Reading…"
        : "";
    offered.offer(datasets());
  }

  /** @param {File} file */
  function add(file) {
    const own = new FileCard(file, refresh, () => {
      cards.delete(own);
      whole.remove();
      refresh();
    });
    const stem = file.name.replace(/(\.\w+)?(\.gz)?$/, "");
    const like = [...kept].find(({ name }) => name === stem);
    const replace = (id) =>
      own.read({ replaces: id, name: [...kept].find((old) => old.id === id)?.name, id_column: null });
    const roles = [["", "Is a further source"], ...[...kept].map(({ id, name }) => [id, `Replaces ${name}`])];
    const role =
      kept.size > 0 &&
      row(select(`The file ${file.name}`, { onchange: ({ target }) => replace(target.value) }, roles, like?.id));
    const whole = h("div.stack", {}, role, own.element);
    list.prepend(whole);
    if (!kept.size) list.append(whole);
    cards.add(own);
    return replace(like?.id);
  }

  /** @param {Dataset} dataset */
  async function keptCard(dataset) {
    const leave = button("Leave this source out", () => {
      kept.delete(dataset);
      element.remove();
      refresh();
    });
    const element = card(`${dataset.name}, as it is stored`, await preview(dataset), kept.size > 1 && leave);
    return element;
  }

  const fetched = async (name) => new File([await (await fetch(`examples/${name}`)).blob()], name);
  const example = async () => Promise.all((await Promise.all(EXAMPLE.map(fetched))).map(add));
  fill(list, await Promise.all([...kept].map(keptCard)));
  refresh();
  return [
    job?.previous &&
      !previous &&
      note("The job that this one followed has been deleted, so its decisions and entity ids cannot carry on."),
    dropZone(
      "Drop files here, or choose them",
      "CSV, Excel, JSON, Parquet, vCard or a zip of one, as they are",
      (files) => Promise.all(files.map(add)),
      true,
    ),
    row(start, !job && button("Load the example", example), obstacle),
    offered.element,
    earlier.fields && guess,
    editor && card("Column alignment", editor.element),
    list,
  ];
}

/** The id of the job whose decisions and entity ids carry on. @param {Job | null} job */
async function followed(job) {
  if (job?.status === "succeeded") return job.id;
  return job?.previous
    ? get("/jobs/{}", [job.previous]).then(
        ({ id }) => id,
        () => null,
      )
    : null;
}
