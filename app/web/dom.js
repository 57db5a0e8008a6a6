// Builds elements. Strings only ever become text nodes, so users' values cannot become markup.

import { plain } from "./words.js";

/**
 * The tag may be followed by classes, as in "div.row".
 * @template {string} T @param {T} tag @param {Record<string, any>} attributes @param {...unknown} children
 * @returns {T extends keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[T] : HTMLElement}
 */
export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), guarded(value));
    else if (key === "style") Object.assign(element.style, value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** The first of its kind, which must be there. @template {keyof HTMLElementTagNameMap} T @param {T} tag @param {ParentNode} inside */
export const part = (tag, inside = document) => /** @type {HTMLElementTagNameMap[T]} */ (inside.querySelector(tag));

export function showAlert(message) {
  const alert = part("output");
  alert.textContent = message ? plain(message) : "";
  alert.hidden = !message;
}

// It lies over the page, so that it moves nothing, and a click puts it away.
part("output").addEventListener("click", () => showAlert(null));

/** Shows whatever a handler throws. */
export function guarded(handler) {
  return async (event) => {
    try {
      await handler(event);
    } catch (error) {
      if (error.name !== "AbortError") showAlert(error.message);
    }
  };
}

// By the second click of a double one, the first may have moved another button or link under the pointer.
document.addEventListener(
  "click",
  (event) => {
    if (event.detail > 1 && event.target instanceof Element && event.target.closest("a, button")) {
      event.preventDefault();
      event.stopPropagation();
    }
  },
  { capture: true },
);

/** It does nothing while its action runs, and keeps the focus meanwhile. */
export function button(label, action, kind = "plain") {
  const element = h("button", { type: "button", class: kind }, label);
  element.addEventListener("click", async (event) => {
    if (element.ariaBusy) return;
    showAlert(null);
    element.ariaBusy = "true";
    await guarded(action)(event);
    element.ariaBusy = null;
  });
  return element;
}

export function table(label, headers, rows) {
  const row = ([first, ...rest]) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, first),
      rest.map((cell) => h("td", {}, cell)),
    );
  const head = h(
    "thead",
    {},
    h(
      "tr",
      {},
      headers.map((text) => h("th", { scope: "col" }, text)),
    ),
  );
  return h(
    "div.scroll",
    { tabindex: 0, role: "region", "aria-label": label },
    h("table", {}, head, h("tbody", {}, rows.map(row))),
  );
}

/** A table of things rather than of values. On a phone, each row is a block with its cells' headers. */
export function listTable(label, headers, rows) {
  const element = table(label, headers, rows);
  element.classList.add("blocks");
  for (const cell of element.querySelectorAll("td")) cell.dataset.label = headers[cell.cellIndex];
  return element;
}

export const card = (title, ...children) => h("section.card", {}, h("h2", {}, title), children);
export const section = (title, ...children) => h("section.stack", {}, h("h3", {}, title), children);
/** Closed until its title is pressed. */
export const disclosure = (title, ...children) =>
  h("details", {}, h("summary", {}, title), h("div.stack.disclosed", {}, children));
export const row = (...children) => h("div.row", {}, children);
export const live = () => h("div.stack", { "aria-live": "polite" });
export const link = (text, href) => h("a", { href }, text);
/** For a message of the service's, or of the page's own. */
export const note = (text, kind = "warning") => h(`p.note.${kind}`, {}, typeof text === "string" ? plain(text) : text);
export const hint = (...text) => h("p.hint", {}, text);
export const count = (number) => number.toLocaleString("en");
export const percent = (share, digits = 1) => (share == null ? "n/a" : `${(100 * share).toFixed(digits)}%`);
export const badge = (text, kind) => h(`span.badge.${kind}`, {}, text);
export const plural = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;
/** @param {string[]} names @param {Intl.ListFormatType} type */
export const listed = (names, type = "conjunction") => new Intl.ListFormat("en-GB", { type }).format(names);
export const moment = (text) => new Date(text).toLocaleString();
/** Choices that are their own texts. @param {string[]} names */
export const named = (names) => names.map((name) => [name, name]);

/**
 * Gives a function that fills the element with what a promise brings, or with its failure.
 * A slow answer never replaces a later one, and what is out of date is dimmed meanwhile.
 * @param {HTMLElement} element
 */
export function newest(element) {
  let turn = 0;
  /** @param {Promise<unknown>} coming */
  return async (coming) => {
    const mine = ++turn;
    element.classList.add("waiting");
    const content = await coming.catch((error) => note(error.message, "error"));
    if (mine === turn) fill(element, content).classList.remove("waiting");
  };
}

/** `choices` are [value, text]. */
export function picker(attributes, choices, chosen) {
  return h(
    "select",
    attributes,
    choices.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );
}

export const select = (label, attributes, choices, chosen) =>
  h("label", {}, label, picker(attributes, choices, chosen));
export const checkbox = (label, attributes) =>
  h("label.check", {}, h("input", { type: "checkbox", ...attributes }), label);

/** Calls the action with the files that are chosen or dropped. */
export function dropZone(title, text, action, multiple = false) {
  const input = h("input", { type: "file", multiple });
  const take = (files) => {
    const chosen = [...files];
    input.value = "";
    showAlert(null);
    return chosen.length && action(chosen);
  };
  const ondrop = (event) => {
    event.preventDefault();
    return take(event.dataTransfer.files);
  };
  const onchange = () => take(input.files);
  return h(
    "label.drop",
    { ondragover: (event) => event.preventDefault(), ondrop, onchange },
    h("strong", {}, title),
    text,
    input,
  );
}

/** A form whose action gets its filled fields. */
export function form(kind, action, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    showAlert(null);
    return action(Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value !== "")));
  };
  return h("form", { class: kind, onsubmit }, children);
}

/**
 * A list a page at a time. `load` takes a cursor, and `draw` a page and its number. A failure shows in its place.
 * @template {{ next_cursor: string | null }} Page
 * @param {(cursor: number | undefined) => Promise<Page>} load @param {(page: Page, number: number) => unknown} draw
 * @param {(number | undefined)[]} cursors Of the pages up to the one to show. It is kept up to date.
 */
export function paged(load, draw, cursors = [undefined]) {
  const element = h("div.stack", { tabindex: -1 });

  async function turn(wanted = [...cursors]) {
    try {
      const page = await load(wanted.at(-1));
      cursors.splice(0, cursors.length, ...wanted);
      const to = (label, next) => button(label, () => turn(next).then(() => element.focus()));
      const previous = wanted.length > 1 && to("Previous", wanted.slice(0, -1));
      fill(
        element,
        draw(page, wanted.length),
        row(previous, page.next_cursor && to("Next", [...wanted, +page.next_cursor])),
      );
    } catch (error) {
      fill(element, note(error.message, "error"), row(button("Try again", () => turn(wanted))));
    }
    return element;
  }

  return { element, turn };
}

export function tabs(label, base, names, current) {
  const one = ([name, [text]]) => h("a", { href: `${base}/${name}`, "aria-current": name === current && "page" }, text);
  return h("nav.tabs", { "aria-label": label }, Object.entries(names).map(one));
}

/** Draws the present address again. */
export const reload = () => dispatchEvent(new Event("hashchange"));
