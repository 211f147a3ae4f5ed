// How states and readings are put.

/** `phase_loss` and `bad-check`, as people write them. */
export function inWords(name) {
  const text = String(name).replace(/[_-]/g, " ");
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function measure(value, unit, digits = 0) {
  return value === null ? "–" : `${value.toFixed(digits)} ${unit}`;
}

export const amperes = (value) => measure(value, "A", value > 0 && value < 10 ? 1 : 0);

export const hasMotor = (status) => status.state !== null;

// Each has a shape and a colour of its own in the style sheet.
const LOOKS = {
  running: "running",
  starting: "moving",
  stopping: "moving",
  tripped: "tripped",
  ready: "ready",
};

export function stateOf(status) {
  if (!status.powered) return { look: "off", word: "No power" };
  if (!hasMotor(status)) return { look: "ready", word: "On" };
  return { look: LOOKS[status.state] ?? "held", word: inWords(status.state) };
}

export function causeOf(status) {
  return status.state === "tripped" && status.trip ? inWords(status.trip) : "";
}

export const holderOf = (status) => (status.control === null ? "–" : inWords(status.control));
