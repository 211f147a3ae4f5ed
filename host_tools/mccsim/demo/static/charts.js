// The charts, drawn by Plotly. It reads text as markup, so no name from a bench is given to it.

/* global Plotly */

const CONFIG = { staticPlot: true };

const style = () => getComputedStyle(document.documentElement);
const colour = (name) => style().getPropertyValue(`--${name}`).trim();
const rem = () => parseFloat(style().fontSize);

function frame(target, [top, right, bottom, left]) {
  const unit = rem();
  return {
    width: target.clientWidth,
    height: target.clientHeight,
    margin: { t: top * unit, r: right * unit, b: bottom * unit, l: left * unit },
    font: { family: style().fontFamily, size: 0.8 * unit, color: colour("quiet") },
    paper_bgcolor: "rgba(0, 0, 0, 0)",
    plot_bgcolor: "rgba(0, 0, 0, 0)",
    showlegend: false,
  };
}

const highest = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);

/** Three strips on one time axis. The dashed line is full-load current, or a full thermal image. */
export function drawTrend(target, trend, seconds) {
  const flc = trend.status.flc ?? 1;
  const strips = [
    { signal: "current", title: "Current, A", domain: [0.58, 1], least: 2 * flc, mark: flc },
    { signal: "speed", title: "Speed, %", domain: [0.29, 0.49], least: 100, step: 50 },
    { signal: "thermal", title: "Thermal image, %", domain: [0, 0.2], least: 100, step: 50, mark: 100 },
  ];
  const layout = { ...frame(target, [1.3, 0.9, 1.7, 2.8]), annotations: [], shapes: [] };
  const grid = { gridcolor: colour("rule"), zerolinecolor: colour("rule") };
  layout.xaxis = { ...grid, range: [-seconds, 0], ticksuffix: " s", ticklabelstandoff: 6, anchor: "y3" };
  const lines = strips.map(({ signal, title, domain, least, step, mark }, index) => {
    const suffix = index ? index + 1 : "";
    const range = [0, 1.08 * Math.max(least, highest(trend[signal]))];
    layout[`yaxis${suffix}`] = { ...grid, domain, range, dtick: step, nticks: 5, ticklabelstandoff: 4 };
    layout.annotations.push({
      text: `<b>${title}</b>`,
      font: { color: colour(signal) },
      showarrow: false,
      ...{ xref: "paper", x: 0, xanchor: "left", yref: "paper", y: domain[1], yanchor: "bottom" },
    });
    if (mark) {
      const line = { dash: "dash", width: 1, color: colour("quiet") };
      const ends = { xref: "paper", x0: 0, x1: 1, yref: `y${suffix}`, y0: mark, y1: mark };
      layout.shapes.push({ type: "line", line, ...ends });
    }
    const line = { color: colour(signal), width: 0.16 * rem() };
    return { name: signal, mode: "lines", x: trend.time, y: trend[signal], yaxis: `y${suffix}`, line };
  });
  Plotly.react(target, lines, layout, CONFIG);
}

export function drawHistogram(target, { bins, counts }) {
  const bars = {
    type: "bar",
    orientation: "h",
    y: bins,
    x: counts,
    text: counts.map((count) => (count ? String(count) : "")),
    textposition: "outside",
    constraintext: "none",
    marker: { color: colour("current") },
  };
  const layout = {
    ...frame(target, [0, 0, 0, 4.4]),
    xaxis: { visible: false, range: [0, 1.25 * Math.max(1, ...counts)] },
    yaxis: { type: "category", autorange: "reversed", dtick: 1, ticksuffix: " " },
  };
  Plotly.react(target, [bars], layout, CONFIG);
  const filled = bins.flatMap((bin, index) => (counts[index] ? `${counts[index]} of ${bin} ms` : []));
  target.ariaLabel = `Reply times: ${filled.join(", ") || "none"}`;
}
