// Every cubicle at a glance. They are radio buttons, so the arrow keys move among them.

import { byId, element, rebuild, setText } from "./dom.js";
import { amperes, causeOf, hasMotor, holderOf, measure, stateOf } from "./words.js";

const CROWD = 24; // cubicles, past which the tiles are small
const TRIPS_NAMED = 4;
const HOT = 85;

class Tile {
  constructor(cubicle) {
    const part = (className) => element("span", { className });
    this.input = element("input", { type: "radio", name: "cubicle" });
    this.state = part("state");
    this.current = part("current");
    this.thermal = part("thermal");
    this.heat = part("heat");
    this.footer = part("footer");
    const name = cubicle.number
      ? [element("span", { className: "noun" }, "Motor "), String(cubicle.number)]
      : [cubicle.name];
    this.element = element(
      "label",
      { className: cubicle.number ? "tile numbered" : "tile", title: cubicle.name },
      this.input,
      element("span", { className: "name" }, ...name),
      this.state,
      this.current,
      this.thermal,
      this.heat,
      this.footer,
    );
    this.heat.hidden = !hasMotor(cubicle);
  }

  show(status) {
    const { look, word } = stateOf(status);
    this.element.dataset.look = look;
    setText(this.state, word);
    if (!hasMotor(status)) {
      setText(this.footer, status.kind);
      return;
    }
    setText(this.current, amperes(status.current));
    setText(this.thermal, measure(status.thermal, "%"));
    setText(this.footer, causeOf(status) || holderOf(status));
    this.heat.style.setProperty("--level", `${Math.min(status.thermal ?? 0, 100)}%`);
    this.heat.classList.toggle("hot", status.thermal >= HOT);
  }
}

export class Lineup {
  #tiles = new Map();
  #selected = null;

  constructor(onSelect) {
    this.onSelect = onSelect;
  }

  show(cubicles) {
    const shape = cubicles.map(({ key, bus, kind, address }) => [key, bus, kind, address]);
    rebuild(byId("sections"), shape, () => this.#build(cubicles));
    for (const status of cubicles) this.#tiles.get(status.key).show(status);
    showSummary(cubicles.filter(hasMotor));
  }

  #build(cubicles) {
    this.#tiles = new Map(cubicles.map((cubicle) => [cubicle.key, this.#tileFor(cubicle)]));
    byId("lineup").classList.toggle("crowded", cubicles.length > CROWD);
    this.#select(cubicles.find(({ key }) => key === this.#selected) ?? cubicles[0]);
    const sections = new Map();
    for (const { key, number, unit, kind, bus } of cubicles) {
      const title = number ? `${unit}: ${kind} on ${bus}` : bus;
      sections.set(title, [...(sections.get(title) ?? []), this.#tiles.get(key).element]);
    }
    return [...sections].map(([title, tiles]) => {
      const grid = element("div", { className: "tiles" }, ...tiles);
      const section = element("div", { className: "section" }, element("h3", {}, title), grid);
      section.style.setProperty("--tiles", tiles.length);
      return section;
    });
  }

  #tileFor(cubicle) {
    const tile = new Tile(cubicle);
    tile.input.addEventListener("change", () => this.#select(cubicle));
    // On a phone the panel is further down. The arrow keys make clicks too, without a count.
    tile.element.addEventListener("click", ({ detail }) => {
      if (detail && matchMedia("(max-width: 60rem)").matches) byId("cubicle").scrollIntoView();
    });
    return tile;
  }

  #select(cubicle) {
    this.#selected = cubicle.key;
    this.#tiles.get(cubicle.key).input.checked = true;
    this.onSelect(cubicle);
  }
}

function showSummary(motors) {
  const tripped = motors.filter(({ state }) => state === "tripped");
  const running = motors.filter(({ state }) => state === "running" || state === "starting");
  const total = `${motors.length} ${motors.length === 1 ? "motor" : "motors"}`;
  setText(byId("counts"), `${total} · ${running.length} running · ${tripped.length} tripped`);
  const named = tripped.slice(0, TRIPS_NAMED).map((each) => `${each.name} (${causeOf(each)})`);
  if (tripped.length > TRIPS_NAMED) named.push(`and ${tripped.length - TRIPS_NAMED} more`);
  setText(byId("trips"), tripped.length ? `Tripped: ${named.join(", ")}` : "No trips");
  byId("trips").classList.toggle("any", tripped.length > 0);
}
