// One file's card: how it was read, its first and last records, and the ways to read it differently.

import { get, isPassing, post } from "./api.js";
import { button, checkbox, count, fill, form, h, hint, named, note, row, select, table } from "./dom.js";
import { ENCODINGS, READING } from "./words.js";

const SHOWN = 3; // records at each end
const MOST_COLUMNS = 20;
const DELIMITERS = { ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars" };
const FORMATS = {
  csv: "Separated text",
  fixed: "Fixed-width text",
  json: "JSON",
  jsonl: "JSON Lines",
  html: "Web page",
};
const NONE = "none"; // stands for an empty setting, which an address would leave out
const GRIDS = ["csv", "fixed", "excel", "ods", "html", "xml"];

export class FileCard {
  /** @type {Dataset | null} */
  dataset = null;
  reading = true;
  /** @type {Reading} */
  #query = { find_id: true };
  /** @type {Dataset | null} The last that could be read, whose columns and sheets are still offered. */
  #known = null;
  element = h("section.card");

  /**
   * A dataset is given in place of a file if it was uploaded before the page was loaded.
   * @param {File | Dataset} given @param {import("./uploads.js").Uploads} uploads
   * @param {() => void} onChange @param {() => void} onRemove
   */
  constructor(given, uploads, onChange, onRemove) {
    this.given = given;
    this.uploads = uploads;
    this.onChange = onChange;
    this.onRemove = onRemove;
  }

  /** @param {Reading} reading */
  async open(reading = {}) {
    if (this.given instanceof File) return this.read(reading);
    this.dataset = this.given;
    fill(
      this.element,
      row(
        h("h2.grow", {}, this.dataset.name),
        button("Remove", () => this.remove()),
      ),
      await preview(this.dataset),
      hint("You dropped this in earlier. To read it differently, remove it and drop it in again."),
    );
    this.reading = false;
    this.onChange();
  }

  /** Another table of the file, or another heading row, takes back what was set for the last. @param {Reading} changed */
  async read(changed = {}) {
    const differs = (name) => name in changed && changed[name] !== this.#query[name];
    const isOtherTable = ["sheet", "member", "records_key"].some(differs);
    const undone = ["header_row", "keep_rows"].filter((name) => isOtherTable && !differs(name));
    const rowsMoved = isOtherTable || differs("header_row");
    this.#query = {
      ...this.#query,
      ...(rowsMoved && { id_column: null, find_id: true, leave_out: [] }),
      ...changed,
      ...Object.fromEntries(undone.map((name) => [name, undefined])),
    };
    this.reading = true;
    fill(this.element, h("h2", {}, this.given.name), h("progress", { "aria-label": "Reading" }));
    let content;
    try {
      await this.#discard();
      const body = new FormData();
      body.append("file", /** @type {File} */ (this.given));
      const query = { ...this.#query };
      for (const name of ["quote", "escape"].filter((setting) => query[setting] === NONE)) {
        body.append(name, "");
        query[name] = null;
      }
      this.dataset = this.#known = await post("/datasets", [], { body, query });
      this.uploads.add(this.dataset.id);
      content = await preview(this.dataset, (number) => this.#leaveOut(number));
    } catch (error) {
      content = [note(error.message, "error"), isPassing(error) && row(button("Try again", () => this.read()))];
    }
    const restore =
      this.#query.leave_out?.length &&
      row(button("Put back the rows that were left out", () => this.read({ leave_out: [] })));
    const title = h("h2.grow", {}, this.dataset?.name ?? this.given.name);
    fill(
      this.element,
      row(
        title,
        this.#sheets(),
        this.#ids(),
        button("Remove", () => this.remove()),
      ),
      content,
      restore || null,
      this.#settings(),
    );
    this.reading = false;
    this.onChange();
  }

  async #discard() {
    const { dataset } = this;
    if (dataset) await this.uploads.discard(dataset.id);
    this.dataset = null;
    this.onChange();
  }

  async remove() {
    await this.#discard();
    this.element.remove();
    this.onRemove();
  }

  /** The number counts the records that are left. */
  #leaveOut(number) {
    const earlier = [...(this.#query.leave_out ?? [])].sort((a, b) => a - b);
    return this.read({
      leave_out: [...earlier, earlier.reduce((original, gone) => original + Number(gone <= original), number)],
    });
  }

  #sheets() {
    const sheets = this.#known?.sheets ?? [];
    const onchange = ({ target }) => this.read({ sheet: target.value });
    return (
      sheets.length > 1 && select("Sheet", { onchange }, named(sheets), this.#query.sheet ?? this.#known?.read_as.sheet)
    );
  }

  #ids() {
    if (!this.#known) return null;
    const onchange = ({ target }) => this.read({ id_column: target.value, find_id: Boolean(target.value) });
    const always = this.#known.id_column?.toLowerCase() === "id" && !this.#query.id_column;
    const choices = [...(always ? [] : [["", "Row numbers"]]), ...named(this.#known.columns)];
    return select(
      READING.id_column,
      { onchange },
      choices,
      this.dataset ? this.dataset.id_column : this.#query.id_column,
    );
  }

  /** Those that apply to its kind of file, or all if that is not known. */
  #settings() {
    const [query, was] = [this.#query, this.#known?.read_as];
    const among = (...formats) => !was || formats.includes(was.format);
    const text = (name, more = {}) =>
      h(
        "label",
        {},
        READING[name],
        h("input", { name, size: 12, value: query[name], placeholder: was?.[name], ...more }),
      );
    const choice = (name, choices) =>
      select(READING[name], { name }, [["", "As it seems"], ...Object.entries(choices)], query[name]);
    const inputs = [
      text("name", { placeholder: this.#known?.name }),
      among(...Object.keys(FORMATS)) && [choice("format", FORMATS), choice("encoding", ENCODINGS)],
      among("csv") && [
        choice("delimiter", DELIMITERS),
        choice("quote", { '"': "Double", "'": "Single", [NONE]: "None" }),
        choice("escape", { "\\": "Escape the next character", [NONE]: "None" }),
      ],
      among("html") && text("sheet"),
      (!was || was.member) && text("member"),
      among("json") && text("records_key"),
      among(...GRIDS) && [
        text("header_row", { type: "number", min: 0 }),
        checkbox(READING.keep_rows, { name: "keep_rows", value: "true", checked: Boolean(query.keep_rows) }),
      ],
    ];
    const again = (filled) => {
      const names = [...settings.elements].map((input) => input.getAttribute("name")).filter(Boolean);
      return this.read({ ...Object.fromEntries(names.map((name) => [name, undefined])), ...filled });
    };
    const settings = form("row", again, inputs, h("button", {}, "Read again"));
    return h("details", {}, h("summary", {}, "Read it differently"), settings);
  }
}

/** With `leaveOut`, each record has a button that calls it with the record's number. @param {Dataset} dataset @param {(number: number) => unknown} [leaveOut] */
export async function preview(dataset, leaveOut) {
  const { format, encoding, delimiter, sheet, header_row: header } = dataset.read_as;
  const facts = [
    `${count(dataset.rows)} records`,
    format,
    encoding,
    delimiter && DELIMITERS[delimiter],
    sheet && `sheet ${sheet}`,
    header && `headings in row ${header}`,
    dataset.id_column ? `ids from “${dataset.id_column}”` : "ids are row numbers",
  ];
  const columns = dataset.columns.filter((name) => name !== dataset.id_column).slice(0, MOST_COLUMNS);

  async function rows(cursor) {
    const { items } = await get("/datasets/{}/records", [dataset.id], { query: { cursor, limit: SHOWN } });
    const out = (at) => (leaveOut ? [button("Leave out", () => leaveOut(cursor + at + 1), "small")] : []);
    return items.map(({ id, values }, at) => [id, ...columns.map((name) => values[name]), ...out(at)]);
  }

  const last = Math.max(dataset.rows - SHOWN, SHOWN);
  const shown = [...(await rows(0)), ...(last > SHOWN ? [["…"]] : []), ...(await rows(last))];
  return [
    hint(facts.filter(Boolean).join(" · ")),
    dataset.warnings.map((warning) => note(warning)),
    table(
      `First and last records of ${dataset.name}`,
      [dataset.id_column ?? "row", ...columns, ...(leaveOut ? ["Not a record?"] : [])],
      shown,
    ),
  ];
}
