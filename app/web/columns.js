// The editor of a job's fields: which columns are compared with each other, and as what.

import { parseRange, rangeText } from "./choices.js";
import { button, fill, h, hint, named, picker, row, table } from "./dom.js";
import { RULES } from "./words.js";

const TYPES = ["text", "name", "date", "year", "number", "code", "phone", "email", "url", "coordinates"];
const ROLES = ["subject", "key", "attribute", "context", "event"];

/** @typedef {Field & { rule: string, range: string, typeChosen?: boolean }} Edited */

/** @param {(Field | string)[]} given @param {Dataset[]} datasets Each under its source's name. */
export function columnEditor(given, datasets) {
  const rows = new Set(given.map((own) => edited(own, datasets)));
  const element = h("div.stack");

  /** The control with the label gets the focus back. */
  function draw(label) {
    const headers = ["Field", ...datasets.map(({ name }) => name), "Type", "Role", "Rule", "Remove"];
    fill(
      element,
      hint(
        "Each row is one fact, and the columns that hold it. Pair any columns, change as many rows as you like, and link again.",
      ),
      hint(
        "A subject names the entity, a key belongs to one entity, an attribute is a lasting fact about it, and context may be shared with others or change. An event belongs to the row, and is not compared.",
      ),
      table("Alignment", headers, [...rows].map(cells)),
      row(button("Add a field", add)),
    );
    const controls = [...element.querySelectorAll("select"), ...element.querySelectorAll("input")];
    controls.find((own) => own.ariaLabel === label)?.focus();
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
    const used = [...rows].filter(({ columns }) => Object.values(columns).some((own) => own.length));
    const blank = [...rows].find((own) => !used.includes(own));
    if (blank) throw new Error(`The field “${blank.name}” has no column. Choose its columns, or remove it.`);
    if (!used.length) throw new Error("Keep at least one field with a column.");
    return used.map(({ name, columns, type, role, rule, range }, at) => {
      const filled = Object.entries(columns).filter(([, own]) => own.length);
      if (filled.length < Math.min(datasets.length, 2))
        throw new Error(`The field “${name}” has a column in only one source. Pair it with another, or remove it.`);
      if (used.findIndex((own) => own.name.trim() === name.trim()) < at || !name.trim())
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
  return { ...structuredClone(field), rule, range: rangeText(field.within) };
}
