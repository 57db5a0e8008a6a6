// The buttons and keys with which a reviewer answers one pair after another.

import { button, guarded, h, showAlert } from "./dom.js";

const READING_MS = 250; // after a pair appears, in which an answer can only have been meant for the last

/** @param {Record<"y" | "n" | "s" | "u", [string, () => Promise<unknown>]>} actions By key. @param {AbortSignal} signal */
export function answerBar(actions, signal) {
  const element = h("div.row.answering");

  async function act(key) {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    showAlert(null);
    try {
      await actions[key][1]();
      await new Promise((resolve) => setTimeout(resolve, READING_MS));
    } finally {
      element.ariaBusy = null;
    }
  }

  const onKey = guarded((event) => {
    const bare = !(
      event.ctrlKey ||
      event.metaKey ||
      event.altKey ||
      event.repeat ||
      event.target.matches("input, select")
    );
    return bare && Object.hasOwn(actions, event.key.toLowerCase()) && act(event.key.toLowerCase());
  });
  document.addEventListener("keydown", onKey, { signal });
  for (const [key, [label]] of Object.entries(actions)) {
    const answer = button([label, h("kbd", { "aria-hidden": "true" }, key.toUpperCase())], () => act(key));
    answer.ariaKeyShortcuts = key;
    element.append(answer);
  }
  return element;
}
