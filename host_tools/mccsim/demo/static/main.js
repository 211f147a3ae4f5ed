// Joins the parts of the page, and shows what belongs to the whole bench.

import { BusPanel } from "./bus.js";
import { CubiclePanel } from "./cubicle.js";
import { byId, setText, showText } from "./dom.js";
import { Lineup } from "./lineup.js";
import { RegisterPanel } from "./registers.js";
import { Feed, Refusal, order, reflect } from "./server.js";
import { showSwitches } from "./switches.js";

const panels = [new CubiclePanel(), new RegisterPanel(), new BusPanel()];
const lineup = new Lineup((cubicle) => panels.forEach((panel) => panel.select(cubicle)));

function showProblem(problem, firmware = "") {
  showText(byId("problem"), problem);
  setText(byId("link"), problem ? "Not live" : `Live on ${firmware}`);
  document.body.classList.toggle("lost", Boolean(problem));
  for (const part of document.querySelectorAll(".needs-bench :is(input, button)")) {
    part.disabled = Boolean(problem) && part.name !== "cubicle";
  }
}

function showBench(bench) {
  lineup.show(bench.cubicles);
  for (const panel of panels) panel.showBench?.(bench);
  showSwitches(
    byId("rates"),
    bench.rates.map((rate) => [rate, rate === bench.rate]),
    { radio: "rate", label: (rate) => `×${rate}`, change: (value) => order("rate", { value }) },
  );
  showSwitches(
    byId("scenarios"),
    bench.scenarios.map(({ name, step }) => [name, step !== null]),
    { className: "chip", label: String, change: (name, on) => order("scenario", { name, on }) },
  );
  byId("master-switch").hidden = bench.master === null;
  reflect(byId("master"), "checked", Boolean(bench.master));
  const gone = `The bench has gone, so these are its last values. Looking for it… (${bench.problem})`;
  showProblem(bench.problem && gone, bench.firmware);
}

function showSilence(error) {
  const cause = error instanceof Refusal ? error.message : "is `mccsim demo` still running?";
  showProblem(`mccsim does not answer, so these are its last values: ${cause}`);
}

byId("master").addEventListener("change", ({ target }) => order("master", { on: target.checked }));
new Feed({ url: () => "/api/bench", everyMs: 400, show: showBench, fail: showSilence });
