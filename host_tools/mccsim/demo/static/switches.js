// A group of labelled switches that follows the bench.

import { element, rebuild } from "./dom.js";
import { reflect } from "./server.js";

/** `states` holds pairs of a name and whether it is on. With a `radio` name, one is on at a time. */
export function showSwitches(group, states, { label, change, className = "", radio = "" }) {
  const names = states.map(([name]) => name);
  rebuild(group, names, () =>
    names.map((name) => {
      const input = element("input", { type: radio ? "radio" : "checkbox", name: radio });
      input.addEventListener("change", () => change(name, input.checked));
      return element("label", { className }, input, label(name));
    }),
  );
  group.hidden = !states.length;
  group.querySelectorAll("input").forEach((input, index) => {
    reflect(input, "checked", states[index][1]);
  });
}
