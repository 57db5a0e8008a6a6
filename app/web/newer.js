// A newer copy of a registry's source: what it would do, and then what it did.

import { isPassing, put } from "./api.js";
import { sideBySide } from "./comparison.js";
import { button, card, count, dropZone, fill, h, hint, live, named, note, plural, reload, row, select } from "./dom.js";
import { nameOf } from "./listing.js";
import { READING } from "./words.js";

const ROUTE = "/registries/{}/sources/{}";
const NEW_SOURCE = "\n"; // no source can have this name

/** @param {Preview | Sync} summary */
export const recordCounts = ({ added, changed, deleted }) =>
  `${plural(added, "record")} added, ${count(changed)} changed and ${count(deleted)} deleted.`;

/** All else that a file does. @param {Preview | Sync} summary */
export function remarks({ source, new_source, renumbered, columns, dropped_decisions: dropped, returned, warnings }) {
  const renamed = Object.entries(columns?.renamed ?? {}).map(([before, after]) => `${before} to ${after}`);
  const listed = (label, names) => names?.length > 0 && hint(`${label}: ${names.join(", ")}`);
  return [
    new_source && hint(`${source} is a new source.`),
    renumbered && hint("Its ids no longer go with its rows, so records are recognised by their values."),
    listed("New columns", columns?.added),
    listed("Renamed columns", renamed),
    columns?.dropped?.length ? note(`Columns dropped, with their values: ${columns.dropped.join(", ")}`) : null,
    dropped ? note(`${plural(dropped, "decision")} dropped with the deleted records.`) : null,
    returned ? note(`It brings back ${plural(returned, "record")} that had been erased.`) : null,
    warnings.map((warning) => note(warning)),
  ];
}

/** @param {Registry} registry @param {Listing} listing */
export function newerCopy(registry, listing) {
  const asking = live();
  const ask = ([file]) => offer(registry, listing, file, asking);
  return card(
    "Bring it up to date",
    dropZone("Drop a newer copy of a source here, or choose it", "You will see what it would change first", ask),
    asking,
  );
}

/** @param {Registry} registry @param {Listing} listing @param {File} file @param {HTMLElement} place */
async function offer(registry, listing, file, place) {
  const stem = file.name.replace(/(\.[^.]*)?(\.gz)?$/i, "");
  const outcome = live();
  const [sheet, name] = [
    h("input", { placeholder: "as before", onchange: show }),
    h("input", { value: stem, onchange: show }),
  ];
  const choices = [["", "–"], ...named(listing.sources), [NEW_SOURCE, "Nothing: it is a new source"]];
  const choice = select(`${file.name} replaces`, { onchange: show }, choices);
  const picked = /** @type {HTMLSelectElement} */ (choice.lastElementChild);
  const naming = h("div");
  const isWorkbook = /\.(xls[xmb]?|ods)$/i.test(file.name);
  const query = () => ({ sheet: sheet.value, filename: file.name });
  /** @type {Map<string, Promise<Preview>>} */
  const previews = new Map();
  let turn = 0; // so that a slow answer does not replace that to a later choice

  /** @param {string} source */
  function preview(source) {
    const key = JSON.stringify([source, sheet.value]);
    const asked = { body: file, query: { ...query(), preview: true } };
    const answer = previews.get(key) ?? /** @type {Promise<Preview>} */ (put(ROUTE, [registry.id, source], asked));
    previews.set(key, answer);
    answer.catch(() => previews.delete(key));
    return answer;
  }

  async function show() {
    const [mine, isNew] = [++turn, picked.value === NEW_SOURCE];
    const source = isNew ? name.value.trim() : picked.value;
    if (isNew !== naming.hasChildNodes()) fill(naming, isNew && h("label", {}, READING.name, name));
    if (!source) return fill(outcome, hint("Choose the source that this file replaces, or add it as a new one."));
    if (isNew && listing.sources.includes(source))
      return fill(outcome, note("There is a source of that name already.", "error"));
    fill(outcome, h("progress", { "aria-label": "Comparing" }));
    const content = await preview(source).then(
      (found) => previewView(listing, found, applying(registry, file, found, query())),
      (error) => [note(error.message, "error"), hint("Nothing was changed."), row(button("Try again", show))],
    );
    return mine === turn && fill(outcome, content);
  }

  fill(outcome, h("progress", { "aria-label": "Comparing" }));
  fill(place, row(choice, naming, isWorkbook && h("label", {}, READING.sheet, sheet)), outcome);
  const likely = await likelySource(listing.sources, stem, preview);
  if (turn) return; // the user has chosen meanwhile
  picked.value = likely;
  await show();
}

/**
 * The source with the file's whole name. Else the one whose columns it has, and most of whose records.
 * @param {string[]} sources @param {string} stem @param {(source: string) => Promise<Preview>} preview
 */
async function likelySource(sources, stem, preview) {
  const namesake = sources.find((source) => source.toLowerCase() === stem.toLowerCase());
  if (namesake) return namesake;
  let [best, mostKept] = ["", 0.5];
  for (const source of sources) {
    const found = await preview(source).catch(() => null);
    if (!found || found.columns?.dropped?.length) continue;
    const kept = (found.held - found.deleted) / Math.max(found.held, found.held - found.deleted + found.added);
    if (kept > mostKept) [best, mostKept] = [source, kept];
  }
  return best;
}

/** @param {Listing} listing @param {Preview} preview @param {unknown} action */
function previewView(listing, preview, action) {
  const { source, held, deleted, leaving, returning, decisions } = preview;
  const records = (title, shown, total) =>
    total > 0 && [
      h("h3", {}, title),
      sideBySide({ ...listing, fields: [] }, shown, true, false),
      total > shown.length && hint(`And ${count(total - shown.length)} more.`),
    ];
  const verdict = ({ left, right, same }) =>
    h("li", {}, `${nameOf(left)} and ${nameOf(right)} are ${same ? "the same" : "not the same"}`);
  return [
    h("h3", {}, `What it would do to ${source}`),
    h("p.lead", {}, recordCounts(preview)),
    preview.refusal &&
      note(
        `The file lacks ${count(deleted)} of the ${plural(held, "record")} of ${source}. It may be cut short, or be another list.`,
        "error",
      ),
    remarks(preview),
    action,
    records("About to be deleted", leaving, deleted),
    decisions.length > 0 && [h("h3", {}, "Decisions that would be dropped"), h("ul", {}, decisions.map(verdict))],
    records("Erased before, and in this file again", returning, preview.returned),
  ];
}

/** Every press sends the same key, so the file is applied once. @param {Registry} registry */
function applying(registry, file, { source, deleted, refusal }, query) {
  const [failure, once] = [live(), crypto.getRandomValues(new Uint32Array(4)).join("-")];
  async function apply() {
    try {
      await put(ROUTE, [registry.id, source], { body: file, once, query: { ...query, allow_deleting: deleted } });
      reload();
    } catch (error) {
      const fate = isPassing(error)
        ? "The file may have been applied all the same. Press again to find out: it will not be applied twice."
        : "Nothing was changed.";
      fill(failure, note(error.message, "error"), hint(fate));
    }
  }
  const label = refusal ? `Apply it, and delete ${plural(deleted, "record")}` : "Apply it";
  return [row(button(label, apply, refusal ? "plain" : "primary")), failure];
}
