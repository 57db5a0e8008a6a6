// The files that have been uploaded and that no job uses yet. The browser remembers them, so that a reload loses none.

import { get, remove } from "./api.js";

const PREFIX = "uploads ";

const ifStored = (id) =>
  get("/datasets/{}", [id]).catch((error) => (error.status === 404 ? null : Promise.reject(error)));

export class Uploads {
  /** @param {string} place Names the form, and any job or registry that it belongs to. */
  constructor(place) {
    this.key = PREFIX + place;
  }

  /** @returns {string[]} */
  #ids() {
    return JSON.parse(localStorage.getItem(this.key) ?? "[]");
  }

  #forget(id) {
    localStorage.setItem(this.key, JSON.stringify(this.#ids().filter((other) => other !== id)));
  }

  add(id) {
    localStorage.setItem(this.key, JSON.stringify([...this.#ids(), id]));
  }

  async waiting() {
    const datasets = [];
    for (const id of this.#ids()) {
      const dataset = await ifStored(id);
      if (dataset && !dataset.jobs?.length) datasets.push(dataset);
      else this.#forget(id);
    }
    return datasets;
  }

  /** It stays if another tab has since started a job on it, as that job would be deleted too. */
  async discard(id) {
    const dataset = await ifStored(id);
    if (dataset && !dataset.jobs?.length) await remove("/datasets/{}", [id]);
    this.#forget(id);
  }

  async discardAll() {
    for (const id of this.#ids()) await this.discard(id);
  }
}

/** Those of the forms that belong to this job or registry, or of all forms. */
export async function discardUploads(owner = "") {
  for (const key of Object.keys(localStorage).filter((name) => name.startsWith(PREFIX) && name.includes(owner)))
    await new Uploads(key.slice(PREFIX.length)).discardAll();
}
