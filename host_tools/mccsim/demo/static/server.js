// Talks to mccsim. The page asks for everything, so nothing piles up when it stalls.

import { byId, showText } from "./dom.js";

const PATIENCE_MS = 15000;
const REFUSAL_MS = 8000;

export const link = (path, query) => `${path}?${new URLSearchParams(query)}`;

export class Refusal extends Error {}

async function call(url, options = {}) {
  const response = await fetch(url, { ...options, signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Refusal(await response.text());
  return response.json();
}

const feeds = [];
let ordersUnderWay = 0;
let lastOrder = Promise.resolve();

/** Keeps one part of the page up to date, with one request at a time. */
export class Feed {
  #version = 0;
  #wake = () => {};

  /** `url` gives nothing while there is nothing to ask. */
  constructor({ url, everyMs, show, fail = () => {} }) {
    Object.assign(this, { url, everyMs, show, fail });
    feeds.push(this);
    queueMicrotask(() => this.#run());
  }

  /** What is on its way is out of date: drop it, and ask again. */
  refresh() {
    this.#version += 1;
    this.#wake();
  }

  async #run() {
    for (;;) {
      const version = this.#version;
      const url = !document.hidden && this.url();
      if (url) await this.#fetch(url, version).catch(reportError);
      if (version !== this.#version) continue;
      await new Promise((wake) => {
        this.#wake = wake;
        setTimeout(wake, this.everyMs);
      });
    }
  }

  async #fetch(url, version) {
    const view = await call(url).catch((error) => void this.fail(error));
    if (view && version === this.#version) this.show(view);
  }
}

/** Shows the bench's value in a control, unless the user's change to it may not have got there. */
export function reflect(control, property, value) {
  if (!ordersUnderWay) control[property] = value;
}

let refusalTimer;

/** Orders go one after another, so that the last that is given is the last carried out. */
export function order(action, fields) {
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ action, ...fields }),
  };
  ordersUnderWay += 1;
  lastOrder = lastOrder.then(async () => {
    const refusal = await call("/api/orders", request).then(
      () => "",
      (error) => `That did not work: ${error.message}`,
    );
    ordersUnderWay -= 1;
    showText(byId("refusal"), refusal);
    clearTimeout(refusalTimer);
    refusalTimer = setTimeout(() => showText(byId("refusal"), ""), REFUSAL_MS);
    for (const feed of feeds) feed.refresh();
  });
}
