// The public API, with the key if the service wants one. Addresses are relative, so that a proxy may add a path prefix.

import { part } from "./dom.js";

const COOKIE_SECONDS = 30; // in which the browser must begin a download
const KEY = "key";

export class Refusal extends Error {
  /** @param {string} message @param {number} status It is 0 if the service was not reached. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** Whether trying again may help. */
export const isPassing = (error) => error instanceof Refusal && [0, 408, 502, 503, 504].includes(error.status);

const unreached = (error) => (error.name === "AbortError" ? error : new Refusal("The service cannot be reached.", 0));

/** @type {Promise<void> | null} */
let asking = null;

function askForKey(refused) {
  const dialog = part("dialog");
  const input = part("input", dialog);
  asking ??= new Promise((resolve, reject) => {
    part("p", dialog).textContent = refused
      ? "That key was not accepted."
      : "Its operator makes one with “tuplelink keys create”. It is kept until this tab closes.";
    part("form", dialog).onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem(KEY, input.value.trim());
      input.value = "";
      dialog.close();
      dispatchEvent(new Event("signedin"));
      resolve(undefined);
    };
    dialog.oncancel = () => reject(new Refusal("An API key is needed.", 401));
    dialog.showModal();
  }).finally(() => {
    asking = null;
  });
  return asking;
}

// Each tab has its own copy of the key, so the others are told to forget theirs.
const otherTabs = new BroadcastChannel("sign out");
otherTabs.onmessage = forgetKey;

function forgetKey() {
  sessionStorage.clear();
  history.replaceState(null, "", "#/");
  location.reload();
}

export function signOut() {
  localStorage.clear();
  otherTabs.postMessage(null);
  forgetKey();
}

/** Leaves out what is blank, and repeats a name for each item of a list. */
export function queryText(query) {
  const given = Object.entries(query).flatMap(([name, values]) => [values].flat().map((value) => [name, value]));
  return `${new URLSearchParams(given.filter(([, value]) => (value ?? "") !== ""))}`;
}

/** @param {string} route @param {(string | number)[]} ids */
function addressOf(route, ids, query = {}) {
  const left = [...ids];
  return `v1${route.replaceAll("{}", () => encodeURIComponent(`${left.shift()}`))}?${queryText(query)}`;
}

/**
 * Requests with the same `once` take effect only once.
 * @param {string} method @param {string} address
 * @param {{ json?: unknown, body?: BodyInit, once?: string, signal?: AbortSignal }} asked
 */
async function send(method, address, { json, body, once, signal }, mayAsk = true) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const headers = new Headers(json ? { "Content-Type": "application/json" } : {});
    if (key) headers.set("Authorization", `Bearer ${key}`);
    if (once) headers.set("Idempotency-Key", once);
    const response = await fetch(address, { method, headers, body: json ? JSON.stringify(json) : body, signal }).catch(
      (error) => Promise.reject(unreached(error)),
    );
    if (response.ok) return response;
    if (response.status !== 401 || !mayAsk) {
      const problem = await response.json().catch(() => ({}));
      throw new Refusal(problem.detail ?? `The service answered ${response.status}.`, response.status);
    }
    await askForKey(key !== null);
  }
}

/** @template {Method} M @param {M} method */
function caller(method) {
  /**
   * Each {} in the route stands for one of the ids.
   * @template {Route<M>} R
   * @param {R} route @param {(string | number)[]} ids @param {Asked<M, R>} [asked]
   * @returns {Promise<Reply<M, R>>}
   */
  return async (route, ids = [], asked) => {
    const response = await send(method.toUpperCase(), addressOf(route, ids, asked?.query), asked ?? {});
    const text = await response.text().catch((error) => Promise.reject(unreached(error)));
    return JSON.parse(text || "null");
  };
}

export const get = caller("get");
export const post = caller("post");
export const put = caller("put");
export const patch = caller("patch");
export const remove = caller("delete");

/** Null if there is no valid key yet. It asks for none. @returns {Promise<Reply<"get", "/workspace"> | null>} */
export const workspace = () =>
  send("GET", "v1/workspace", {}, false).then(
    (response) => response.json(),
    () => null,
  );

/**
 * The browser streams the file to disk by itself, but shows no reason if it is refused. So it is asked for here first.
 * @template {Route<"get">} R @param {R} route @param {string[]} ids @param {Asked<"get", R>["query"]} query
 */
export async function download(route, ids, query) {
  const link = Object.assign(document.createElement("a"), { download: "", href: addressOf(route, ids, query) });
  await (await send("GET", link.href, {})).body?.cancel();
  const key = sessionStorage.getItem(KEY);
  const scope = `path=${link.pathname}; max-age=${COOKIE_SECONDS}; samesite=strict${location.protocol === "https:" ? "; secure" : ""}`;
  // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API needs HTTPS
  if (key) document.cookie = `tuplelink_key=${encodeURIComponent(key)}; ${scope}`;
  link.click();
}

/** The merge rules chosen on a job's page, if any. Reruns and registries keep them. @returns {Registry["merge"] | null} */
export const chosenMerge = (id) => JSON.parse(localStorage.getItem(`merge ${id}`) ?? "null");
export const chooseMerge = (id, rules) => localStorage.setItem(`merge ${id}`, JSON.stringify(rules));
