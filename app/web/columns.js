// The editor of a job's fields: which columns are compared with each other, and as what.

import { parseRange, rangeText } from "./choices.js";
import { button, fill, h, hint, listed, named, picker, row, table } from "./dom.js";
import { RULES } from "./words.js";

const TYPES = ["text", "name", "date", "year", "number", "code", "phone", "email", "url", "coordinates"];
const ROLES = ["subject", "key", "attribute", "context", "event"];

/** @typedef {Field & { rule: string, range: string, typeChosen?: boolean, cameUnpaired?: boolean }} Edited */

/** @param {(Field | string)[]} given @param {Dataset[]} datasets Each under its source's name. */
export function columnEditor(given, datasets) {
  const rows = new Set(given.map((field) => edited(field, datasets)));
  const element = h("div.stack");

  /** The control with the label gets the focus back. */
  function draw(label) {
    const headers = ["Field", ...datasets.map(({ name }) => name), "Type", "Role", "Rule", "Remove"];
    const unused = unusedColumns([...rows], datasets);
    fill(
      element,
      hint(
        "Each row is one fact, and the columns that hold it. Pair any columns, change as many rows as you like, and link again.",
      ),
      hint(
        "A subject names the entity, a key belongs to one entity, an attribute is a lasting fact about it, and context may be shared with others or change. An event belongs to the row, and is not compared.",
      ),
      table("Alignment", headers, [...rows].map(cells)),
      unused && hint(`Not compared: ${unused}.`),
      row(button("Add a field", add)),
    );
    const controls = [...element.querySelectorAll("select"), ...element.querySelectorAll("input")];
    controls.find((control) => control.ariaLabel === label)?.focus();
  }

  function add() {
    const names = [...rows].map(({ name }) => name);
    let number = rows.size + 1;
    while (names.includes(`field ${number}`)) number++;
    rows.add({ name: `field ${number}`, columns: {}, rule: "", range: "" });
    draw(`Name of field ${number}`);
  }

  /** @param {Edited} field */
  function cells(field) {
    const control = (label, choices, chosen, change) => {
      const onchange = ({ target }) => {
        change(target.value);
        draw(label);
      };
      return picker({ "aria-label": label, onchange }, choices, chosen ?? "");
    };
    const input = (label, name, more = {}) =>
      h("input", {
        "aria-label": label,
        size: 12,
        value: field[name],
        oninput: ({ target }) => Object.assign(field, { [name]: target.value }),
        ...more,
      });

    /** @param {Dataset} dataset */
    function columnsIn({ name, columns }) {
      const now = field.columns[name] ?? [];
      const one = (at) =>
        control(
          `${at ? `Column ${at + 1} of ` : ""}${field.name} in ${name}`,
          [["", at && !now[at] ? "and…" : "–"], ...named(columns)],
          now[at],
          (column) => {
            field.columns[name] = [...new Set([...now.slice(0, at), column, ...now.slice(at + 1)])].filter(Boolean);
            if (!field.typeChosen) field.type = null; // which was that of other columns
          },
        );
      return Array.from({ length: now.length + 1 }, (_, at) => one(at));
    }

    const remove = button(
      "Remove",
      () => {
        rows.delete(field);
        draw();
      },
      "small",
    );
    remove.ariaLabel = `Remove ${field.name}`;
    return [
      input(`Name of ${field.name}`, "name"),
      ...datasets.map(columnsIn),
      control(`Type of ${field.name}`, [["", "guess"], ...named(TYPES)], field.type, (type) =>
        Object.assign(field, { type: type || null, typeChosen: true }),
      ),
      control(`Role of ${field.name}`, [["", "guess"], ...named(ROLES)], field.role, (role) =>
        Object.assign(field, { role: role || null }),
      ),
      [
        control(
          `Rule on ${field.name}`,
          [["", "none"], ...Object.entries(RULES), ["both", "must agree, same if equal"]],
          field.rule,
          (rule) => Object.assign(field, { rule }),
        ),
        field.rule === "within" && input(`Most that ${field.name} differs by`, "range", { placeholder: "5, or 0..5" }),
      ],
      remove,
    ];
  }

  /** @returns {Field[]} */
  function fields() {
    const used = [...rows].filter(({ columns }) => Object.values(columns).some((names) => names.length));
    const blank = [...rows].find((field) => !used.includes(field));
    if (blank) throw new Error(`The field “${blank.name}” has no column. Choose its columns, or remove it.`);
    if (!used.length) throw new Error("Keep at least one field with a column.");
    return used.map(({ name, columns, type, role, rule, range, cameUnpaired }, at) => {
      const filled = Object.entries(columns).filter(([, names]) => names.length);
      if (!isPaired({ columns }, datasets) && !cameUnpaired)
        throw new Error(`The field “${name}” has a column in only one source. Pair it with another, or remove it.`);
      if (used.findIndex((field) => field.name.trim() === name.trim()) < at || !name.trim())
        throw new Error(name.trim() ? `Two fields are called “${name}”. Rename one.` : "A field has no name.");
      const rules = { must_agree: ["must_agree", "both"].includes(rule), same_if: ["same_if", "both"].includes(rule) };
      return {
        name: name.trim(),
        columns: Object.fromEntries(filled),
        type,
        role,
        ...rules,
        within: rule === "within" ? parseRange(range, name) : null,
      };
    });
  }

  draw();
  return { element, fields };
}

/** @param {Pick<Field, "columns">} field @param {Dataset[]} datasets */
const isPaired = ({ columns }, datasets) =>
  Object.values(columns).filter((names) => names.length).length >= Math.min(datasets.length, 2);

/** In words, the columns that are compared with nothing. @param {Field[]} fields @param {Dataset[]} datasets */
export function unusedColumns(fields, datasets) {
  const paired = fields.filter((field) => isPaired(field, datasets));
  return datasets
    .flatMap(({ name, columns, id_column }) => {
      const used = paired.flatMap((field) => field.columns[name] ?? []);
      const unused = columns.filter((column) => column !== id_column && !used.includes(column));
      return unused.length ? `${listed(unused)} in ${name}` : [];
    })
    .join("; ");
}

/** @param {Field | string} field A string is the columns of that name. @param {Dataset[]} datasets @returns {Edited} */
function edited(field, datasets) {
  if (typeof field === "string") {
    const holders = datasets.filter(({ columns }) => columns.includes(field));
    return {
      name: field,
      columns: Object.fromEntries(holders.map(({ name }) => [name, [field]])),
      rule: "",
      range: "",
    };
  }
  const rule = field.must_agree && field.same_if ? "both" : (Object.keys(RULES).find((name) => field[name]) ?? "");
  // A job keeps such a field to find the repeats in its one source.
  const cameUnpaired = !isPaired(field, datasets);
  return { ...structuredClone(field), rule, range: rangeText(field.within), cameUnpaired };
}
