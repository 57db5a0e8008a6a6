// The options that are offered before linking.

import { fill, h, hint, select } from "./dom.js";

/** `offer` takes the datasets so far. `options` gives what was chosen, as a job's options. */
export function choices() {
  const element = h("details.card", { hidden: true });
  const required = new Set();
  let prefer = "";
  let columns = [];
  let names = [];

  function offer(datasets) {
    names = datasets.map(({ name }) => name);
    columns = [...new Set(datasets.flatMap((dataset) => dataset.columns))];
    const box = (column) => h("label.check", {},
      h("input", { type: "checkbox", checked: required.has(column), onchange: ({ target }) => required[target.checked ? "add" : "delete"](column) }), column);
    element.hidden = !datasets.length;
    fill(element, h("summary", {}, "Options"), h("div.stack", {},
      h("fieldset", {}, h("legend", {}, "Columns that must agree"), hint("Records that differ in one of these are never linked. A blank differs from nothing."),
        h("div.row", {}, columns.map(box))),
      names.length > 1 && h("div.row", {}, select("Source whose values win when merging", { onchange: ({ target }) => { prefer = target.value; } },
        [["", "Whichever most agree on"], ...names.map((name) => [name, name])], prefer))));
  }

  function options() {
    const agreed = columns.filter((column) => required.has(column));
    return { ...(agreed.length && { must_agree: agreed }), ...(names.includes(prefer) && { prefer: [prefer] }) };
  }

  return { element, offer, options };
}
