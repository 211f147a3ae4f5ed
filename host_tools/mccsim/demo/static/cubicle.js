// One cubicle: its readings, its controls, its trends and its faults.

import { drawTrend } from "./charts.js";
import { byId, setText } from "./dom.js";
import { Feed, link, order, reflect } from "./server.js";
import { showSwitches } from "./switches.js";
import { amperes, causeOf, hasMotor, holderOf, inWords, measure, stateOf } from "./words.js";

const WARM = 50;
const USUAL_TOP_LOAD = 3;

export class CubiclePanel {
  #key = null;
  #hasMaster = false;
  #isTurningLoad = false;

  constructor() {
    this.trend = new Feed({
      url: () => this.#key && link("/api/trend", { cubicle: this.#key, seconds: windowSeconds() }),
      everyMs: 200,
      show: (trend) => this.#showTrend(trend),
    });
    this.faults = new Feed({
      url: () => this.#key && link("/api/faults", { cubicle: this.#key }),
      everyMs: 1000,
      show: (faults) => this.#showFaults(faults),
    });
    this.#listen();
  }

  select(cubicle) {
    this.#key = cubicle.key;
    setText(byId("name"), cubicle.name);
    setText(byId("identity"), `${cubicle.kind}, address ${cubicle.address} on ${cubicle.bus}`);
    byId("motor").hidden = !hasMotor(cubicle);
    byId("trend-file").href = link("/trend.csv", { cubicle: cubicle.key });
    this.trend.refresh();
    this.faults.refresh();
  }

  showBench(bench) {
    this.#hasMaster = Boolean(bench.master);
  }

  #order(action, fields) {
    order(action, { cubicle: this.#key, ...fields });
  }

  #listen() {
    const set = (signal, value) => this.#order("set", { signal, value });
    for (const button of document.querySelectorAll(".commands button")) {
      button.addEventListener("click", () => this.#order("command", { value: button.value }));
    }
    byId("cool").addEventListener("click", () => set("thermal", 0));
    byId("start-mode").addEventListener("change", ({ target }) => set("start_mode", target.value));
    byId("window").addEventListener("change", () => this.trend.refresh());
    byId("power-off").addEventListener("change", ({ target }) => {
      this.#order("power", { on: !target.checked });
    });
    const load = byId("load");
    load.addEventListener("pointerdown", () => (this.#isTurningLoad = true));
    for (const end of ["pointerup", "pointercancel"]) {
      addEventListener(end, () => (this.#isTurningLoad = false));
    }
    load.addEventListener("input", () => showLoad(load.valueAsNumber));
    load.addEventListener("change", () => set("load", load.valueAsNumber));
  }

  #showTrend(trend) {
    const { status } = trend;
    const { look, word } = stateOf(status);
    const cause = causeOf(status);
    byId("cubicle").dataset.look = look;
    setText(byId("state"), cause ? `${word}: ${cause.toLowerCase()}` : word);
    reflect(byId("power-off"), "checked", !status.powered);
    if (!hasMotor(status)) return;
    setText(byId("current"), amperes(status.current));
    setText(byId("speed"), measure(status.speed, "%"));
    setText(byId("thermal"), measure(status.thermal, "%"));
    setText(byId("control"), holderOf(status));
    setText(byId("hint"), hintFor(status, this.#hasMaster));
    if (!this.#isTurningLoad && status.load !== null) {
      byId("load").max = Math.max(USUAL_TOP_LOAD, Math.ceil(status.load));
      reflect(byId("load"), "value", status.load);
      showLoad(status.load);
    }
    drawTrend(byId("trend"), trend, windowSeconds());
  }

  #showFaults(faults) {
    for (const place of ["plant", "bus"]) {
      showSwitches(byId(`${place}-faults`), Object.entries(faults[place]), {
        className: "chip fault",
        label: inWords,
        change: (kind, on) => this.#order("fault", { kind, on }),
      });
    }
    byId("start-mode").hidden = faults.start_mode === null;
    for (const input of byId("start-mode").elements) {
      reflect(input, "checked", input.value === faults.start_mode);
    }
  }
}

const windowSeconds = () => Number(byId("window").querySelector(":checked").value);

function showLoad(load) {
  const text = `${Math.round(100 * load)} % of full load`;
  setText(byId("load-text"), text);
  byId("load").ariaValueText = text;
}

function hintFor(status, hasMaster) {
  const isHeld = ["tripped", "restart_delay", "unavailable"].includes(status.state);
  if (isHeld && (status.thermal >= WARM || status.trip === "overload")) {
    return "A hot motor may refuse to reset or start. Speed up time, or cool it down.";
  }
  if (status.state === "tripped") return "Clear the fault, then reset.";
  if (status.state === "running" && status.load > 1.1) {
    return "It is overloaded and heating up. Speed up time to see it trip.";
  }
  if (!hasMaster) return "These buttons work the cubicle's local controls.";
  return status.control === "terminals"
    ? "Its terminals have control, so it may ignore the master."
    : "The built-in master sends these commands over the bus.";
}
