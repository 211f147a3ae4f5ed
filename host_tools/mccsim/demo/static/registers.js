// The selected cubicle's registers, a page at a time.

import { byId, element, rebuild, setText } from "./dom.js";
import { Feed, link } from "./server.js";

export class RegisterPanel {
  #key = null;
  #page = 0;

  constructor() {
    const query = () => ({ cubicle: this.#key, find: byId("find").value, page: this.#page });
    this.feed = new Feed({
      url: () => this.#key && link("/api/registers", query()),
      everyMs: 1000,
      show: (view) => this.#show(view),
    });
    byId("find").addEventListener("input", () => this.#turnTo(0));
    byId("previous").addEventListener("click", () => this.#turnTo(this.#page - 1));
    byId("next").addEventListener("click", () => this.#turnTo(this.#page + 1));
  }

  select(cubicle) {
    this.#key = cubicle.key;
    setText(byId("registers-title"), `Registers of ${cubicle.name}`);
    this.#turnTo(0);
  }

  #turnTo(page) {
    this.#page = page;
    this.feed.refresh();
  }

  #show({ rows, page, first, count }) {
    this.#page = page;
    const range = count ? `${first + 1}–${first + rows.length} of ${count}` : "None";
    setText(byId("register-range"), range);
    rebuild(byId("registers").querySelector("tbody"), rows, () => rows.map(rowFor));
  }
}

function rowFor({ place, name, value, unit }) {
  const cell = (text, className = "") => element("td", { className }, text);
  return element("tr", {}, cell(place, "quiet"), cell(name), cell(value, "number"), cell(unit));
}
