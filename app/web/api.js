// The public API, with the key if the service wants one. Addresses are relative, so that a proxy may add a path prefix.

let asking = null;

function askForKey(refused) {
  const dialog = document.getElementById("key");
  const form = dialog.querySelector("form");
  asking ??= new Promise((resolve, reject) => {
    document.getElementById("key-hint").textContent = refused
      ? "That key was not accepted."
      : "Its operator makes one with “tuplelink keys create”. It is kept until this tab closes.";
    form.onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem("key", form.elements.key.value.trim());
      form.reset();
      dialog.close();
      resolve();
    };
    dialog.oncancel = () => reject(new Error("An API key is needed. Reload the page to enter one."));
    dialog.showModal();
  }).finally(() => (asking = null));
  return asking;
}

/** Leaves out what is blank, and repeats a name for each item of a list. */
export const queryText = (query) =>
  `${new URLSearchParams(Object.entries(query).flatMap(([name, given]) => [given].flat().filter((value) => (value ?? "") !== "").map((value) => [name, value])))}`;

async function send(path, { json, query = {}, ...options } = {}) {
  for (;;) {
    const key = sessionStorage.getItem("key");
    const headers = { ...(key && { Authorization: `Bearer ${key}` }), ...(json && { "Content-Type": "application/json" }) };
    const response = await fetch(`v1${path}?${queryText(query)}`, { headers, body: json && JSON.stringify(json), ...options })
      .catch((error) => { throw error.name === "AbortError" ? error : new Error("The service cannot be reached."); });
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => ({}));
      throw Object.assign(new Error(problem.detail ?? response.statusText), { status: response.status });
    }
    await askForKey(key !== null);
  }
}

export async function api(path, options) {
  const response = await send(path, options);
  return response.status === 204 ? null : response.json();
}

export const post = (path, json) => api(path, { method: "POST", json });

export const remove = (path) => api(path, { method: "DELETE" });

export async function everything(path) {
  const items = [];
  let cursor = null;
  do {
    const page = await api(path, { query: { cursor, limit: 1000 } });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

/** A plain link streams to disk, but cannot carry a key. */
export async function download(job, query) {
  const link = Object.assign(document.createElement("a"), { download: "" });
  link.href = `v1/jobs/${job.id}/download?${queryText(query)}`;
  if (sessionStorage.getItem("key")) {
    const response = await send(`/jobs/${job.id}/download`, { query });
    link.download = response.headers.get("Content-Disposition").split('"')[1];
    link.href = URL.createObjectURL(await response.blob());
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }
  link.click();
}

export async function startJob(request) {
  location.hash = `#/jobs/${(await post("/jobs", request)).id}`;
}
