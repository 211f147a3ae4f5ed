// The selected cubicle's bus: its trace and its reply times.

import { drawHistogram } from "./charts.js";
import { byId, element, rebuild, setText } from "./dom.js";
import { Feed, link } from "./server.js";
import { inWords } from "./words.js";

const CLOCK = new Intl.DateTimeFormat("en-GB", {
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
});

const COSTLY = "This board has little heap to spare for a trace, so it is paused. Untick Pause to record.";

export class BusPanel {
  #bus = null;
  #isCostly = false;

  constructor() {
    const query = () => ({ bus: this.#bus, errors: byId("errors-only").checked });
    this.feed = new Feed({
      url: () => this.#bus && !byId("paused").checked && link("/api/bus", query()),
      everyMs: 600,
      show: showTraffic,
    });
    byId("errors-only").addEventListener("change", () => this.#resume());
    byId("paused").addEventListener("change", () => this.feed.refresh());
  }

  select({ bus }) {
    if (bus === this.#bus) return;
    this.#bus = bus;
    setText(byId("bus-title"), `Trace of ${bus}`);
    byId("trace-file").href = link("/trace.pcap", { bus });
    this.#resume();
  }

  showBench({ buses, short_of_heap: isCostly }) {
    if (isCostly && !this.#isCostly) {
      byId("paused").checked = true;
      setText(byId("trace-note"), COSTLY);
    }
    this.#isCostly = isCostly;
    const { protocol, baud, parity, ports } = buses.find(({ name }) => name === this.#bus);
    const line = `, ${baud} bit/s, ${parity === "none" ? "no" : parity} parity`;
    const settings = protocol + (protocol === "profinet" ? "" : line);
    setText(byId("line"), [settings, ...ports].join(" · "));
  }

  #resume() {
    if (!this.#isCostly) byId("paused").checked = false;
    this.feed.refresh();
  }
}

function showTraffic({ frames, kept, errors, note, histogram }) {
  rebuild(byId("trace").tBodies[0], frames, () => frames.map(rowFor));
  const tally = kept ? `Errors: ${errors} in the last ${kept} frames.` : "No master has spoken yet.";
  setText(byId("trace-note"), `${tally} ${note}`);
  drawHistogram(byId("histogram"), histogram);
  setText(byId("reply-times"), describe(histogram));
}

function rowFor({ time, from_master: fromMaster, unit, text, tcp, error }) {
  const arrow = element("span", { role: "img", ariaLabel: fromMaster ? "to" : "from" });
  arrow.append(fromMaster ? "→" : "←");
  const mark = error ? [element("strong", {}, inWords(error)), " "] : [];
  return element(
    "tr",
    { className: error ? "error" : "" },
    element("td", { className: "quiet" }, CLOCK.format(1000 * time)),
    element("td", {}, arrow, ` ${unit || "?"}`, tcp ? " (TCP)" : ""),
    element("td", { title: text }, ...mark, text.replace(/^damaged: /, "")),
  );
}

function describe({ median, slowest, by_master: byMaster }) {
  if (median === null) return "No replies yet.";
  const span = byMaster
    ? "from the built-in master's request to the end of its reply"
    : "inside the stand-in, to the millisecond and without time on the wire";
  return `Median ${median.toFixed(1)}, slowest ${slowest.toFixed(1)}: ${span}.`;
}
