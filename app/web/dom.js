// Builds elements. Strings only ever become text nodes, so users' values cannot become markup.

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

export function showAlert(message) {
  const alert = document.getElementById("alert");
  alert.textContent = message ?? "";
  alert.hidden = !message;
}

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

/** A button that is disabled while its action runs. */
export function button(label, action, kind = "plain") {
  const element = h(`button.${kind}`, { type: "button" }, label);
  element.addEventListener("click", async () => {
    showAlert(null);
    element.disabled = true;
    await guarded(action)();
    element.disabled = false;
  });
  return element;
}

export function table(label, headers, rows) {
  return h("div.scroll", { tabindex: 0, role: "region", "aria-label": label },
    h("table", {},
      h("thead", {}, h("tr", {}, headers.map((text) => h("th", { scope: "col" }, text)))),
      h("tbody", {}, rows.map(([first, ...rest]) =>
        h("tr", {}, h("th", { scope: "row" }, first), rest.map((cell) => h("td", {}, cell)))))));
}

export const card = (title, ...children) => h("section.card", {}, h("h2", {}, title), children);
export const note = (text, kind = "warning") => h(`p.note.${kind}`, {}, text);
export const hint = (...text) => h("p.hint", {}, text);
export const count = (number) => number.toLocaleString("en");
export const percent = (share, digits = 1) => (share == null ? "n/a" : `${(100 * share).toFixed(digits)}%`);
export const badge = (text, kind) => h(`span.badge.${kind}`, {}, text);
export const plural = (number, one, many = `${one}s`) => `${count(number)} ${number === 1 ? one : many}`;

/** `choices` are [value, text]. */
export function select(label, attributes, choices, chosen) {
  return h("label", {}, label, h("select", attributes, choices.map(([value, text]) => h("option", { value, selected: value === chosen }, text))));
}

/** A form whose action gets its filled fields. */
export function form(kind, action, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    showAlert(null);
    return action(Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value !== "")));
  };
  return h(`form.${kind}`, { onsubmit }, children);
}
