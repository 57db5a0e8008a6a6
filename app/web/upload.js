// Drop in files, see how each was read, and start. For an earlier job, its files and options are there to be changed.

import { get } from "./api.js";
import { choices } from "./choices.js";
import { columnEditor } from "./columns.js";
import { button, card, checkbox, dropZone, fill, h, hint, listed, live, note, row, select } from "./dom.js";
import { FileCard, preview } from "./file.js";
import { startJob } from "./starting.js";
import { Uploads } from "./uploads.js";

const EXAMPLE = ["crm.csv", "shop.csv", "billing.csv"];
const USES = [
  ["Add columns from another list", "Drop in both lists."],
  ["Remove duplicates", "Drop in the list."],
  ["Total by supplier or customer", "Drop in the payments."],
  ["Check names against a list", "Drop in the list, such as a watch list. Your own file comes next."],
];

/** @param {Visit} visit */
export async function uploadView({ parts: [id] }) {
  if (!id) {
    const about =
      "It finds the same people, firms or products, even where they are spelled differently and share no id.";
    const uses = USES.map(([aim, how]) => h("div", {}, h("dt", {}, aim), h("dd.hint", {}, how)));
    return [h("h1", {}, "Link your tables"), hint(about), h("dl.uses", {}, uses), await linkForm(null)];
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
  const start = button("", () => link(), "primary");
  const screen = button("Check a file against this list", () => link("/match"));
  const uploads = new Uploads(`link ${job?.id ?? ""}`);
  const uploaded = () => [...cards].flatMap((file) => file.dataset ?? []);

  function datasets() {
    const replaced = [...kept].map((old) => uploaded().find(({ name }) => name === old.name) ?? old);
    return [...new Set([...replaced, ...uploaded()])];
  }

  /** @param {string} tab That the job opens on. */
  function link(tab = "") {
    const fields = guess.querySelector(":checked") ? { fields: null } : editor ? { fields: editor.fields() } : {};
    const options = { ...(job?.status !== "succeeded" && earlier), ...offered.options(), ...fields };
    return startJob({ datasets: datasets().map(({ id }) => id), options, previous }, tab);
  }

  function refresh() {
    const unread = [...cards].filter((file) => !file.dataset);
    const broken = unread.filter((file) => !file.reading).map((file) => file.given.name);
    start.disabled = !datasets().length || unread.length > 0;
    start.textContent = label ?? (datasets().length === 1 && !unread.length ? "Link this table" : "Link these tables");
    screen.hidden = datasets().length !== 1 || unread.length > 0;
    obstacle.textContent = broken.length
      ? `${listed(broken)} could not be read. Correct or remove ${broken.length > 1 ? "them" : "it"} below.`
      : unread.length
        ? "Reading…"
        : "";
    offered.offer(datasets());
  }

  /** @param {File | Dataset} given */
  function add(given) {
    const file = new FileCard(given, uploads, refresh, () => {
      cards.delete(file);
      whole.remove();
      refresh();
    });
    const stem = given instanceof File ? given.name.replace(/(\.\w+)?(\.gz)?$/, "") : given.name;
    const like = [...kept].find(({ name }) => name === stem);
    const replacing = (id) => ({ replaces: id, name: [...kept].find((old) => old.id === id)?.name, id_column: null });
    const roles = [["", "Is a further source"], ...[...kept].map(({ id, name }) => [id, `Replaces ${name}`])];
    const onchange = ({ target }) => file.read(replacing(target.value));
    const disabled = !(given instanceof File);
    const role = kept.size > 0 && row(select(`The file ${given.name}`, { onchange, disabled }, roles, like?.id));
    const whole = h("div.stack", {}, role, file.element);
    list.prepend(whole);
    if (!kept.size) list.append(whole);
    cards.add(file);
    return file.open(replacing(like?.id));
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
  await Promise.all((await uploads.waiting()).map(add));
  refresh();
  return [
    job?.previous &&
      !previous &&
      note("The job that this one followed has been deleted, so its decisions and entity ids cannot carry on."),
    dropZone(
      "Drop files here, or choose them",
      "Excel, CSV, JSON, Parquet, vCard, RIS, MEDLINE, BibTeX or a zip of one, as they are",
      (files) => Promise.all(files.map(add)),
      true,
    ),
    row(start, !job && [screen, button("Load the example", example)], obstacle),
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
