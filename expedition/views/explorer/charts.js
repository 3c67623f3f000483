"use strict";
// The page's pictures. Users' text enters the document only as text nodes, or escaped for Plotly.

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.flat(Infinity).filter((child) => child !== null));
  return node;
}
const element = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Plotly reads tags and entities in any label.
const forPlotly = (text) => text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

// Plotly takes a second to start, so the page holds it as text until the first chart is drawn.
function drawChart(node, traces, xTitle, layout = {}) {
  if (!window.Plotly) document.head.append(element("script", {}, document.getElementById("plotly").textContent));
  const base = {
    margin: { l: 52, r: 12, t: 8, b: 40 },
    font: { family: "system-ui, sans-serif", size: 12 },
    xaxis: { title: { text: xTitle }, zeroline: false },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    showlegend: traces.length > 1,
    hovermode: "closest",
  };
  Plotly.newPlot(node, traces, { ...base, ...layout }, { responsive: true, displayModeBar: false });
}

function drawHistory(node, history, values) {
  const shapes = history.switches.map((x) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { dash: "dash", width: 1 } }));
  drawChart(node, [{ x: history.episode, y: values, mode: values.length < 3 ? "markers" : "lines" }], "episode", { shapes });
}

function drawRates(node, evolution, labelOf) {
  const [steps, items, rates, raised] = evolution.resets;
  const line = (name, values, width) => ({ name, x: evolution.step, y: values.map((v) => v || null), mode: "lines", line: { width } });
  const resets = {
    name: "resets", x: steps, y: rates, mode: "markers", hoverinfo: "text",
    marker: { size: steps.length > 150 ? 4 : 7, color: "#d62728" },
    hovertext: items.map((item, i) => `${forPlotly(labelOf(item))} ${raised[i] ? "rose" : "fell"} at ${steps[i]}: rate ${rates[i]}`),
  };
  drawChart(node, [line("maximum", evolution.max, 1), line("median", evolution.median, 2.5), resets], "observations", {
    yaxis: { type: "log", dtick: 1, title: { text: "rate" } },
  });
}

function drawProbabilities(node, evolution, labelOf) {
  const traces = evolution.items.map((item, i) => ({
    name: forPlotly(labelOf(item)), x: evolution.step, y: evolution.thousandths[i].map((v) => v / 1000), mode: "lines", line: { width: 1.5 },
  }));
  drawChart(node, traces, "observations", { showlegend: true, yaxis: { rangemode: "tozero", title: { text: "probability" } } });
}

// What predicts the concept stands on its left, and what it predicts on its right.
function drawNeighbourhood(node, concept, labelOf, linkOf) {
  const [most, step, top] = [10, 30, 24];
  const width = Math.min(node.clientWidth, 760);
  const rows = Math.max(Math.min(concept.in[0].length, most), Math.min(concept.out[0].length, most), 1);
  const [box, middle] = [Math.min(width * 0.23, 150), top + (rows * step) / 2];
  const fit = Math.floor((box - 8) / 7.9);
  const named = (x, y, label) => {
    const characters = [...label];
    return [
      shape("title", {}, label),
      shape("rect", { x: x - box / 2, y: y - 12, width: box, height: 24, rx: 5 }),
      shape("text", { x, y }, characters.length > fit ? characters.slice(0, fit - 1).join("") + "…" : label),
    ];
  };
  const side = (direction, [ids, probabilities], heading) => {
    const x = width / 2 + direction * (width / 2 - box / 2 - 1);
    const [inner, outer] = [width / 2 + (direction * box) / 2, x - (direction * box) / 2];
    const shown = ids.slice(0, most);
    const neighbours = shown.map((id, i) => {
      const y = middle + (i - (shown.length - 1) / 2) * step;
      const bend = inner + (outer - inner) * 0.35;
      const parts = [
        shape("path", { d: `M${inner},${middle} C${bend},${middle} ${bend},${y} ${outer},${y}`, "stroke-width": 0.7 + 14 * probabilities[i] }),
        shape("text", { class: "small", x: outer - direction * 18, y: y - 7 }, probabilities[i].toFixed(3)),
        named(x, y, labelOf(id, direction > 0 ? "out" : "in")),
      ];
      const label = `${heading} ${labelOf(id)}, probability ${probabilities[i]}`;
      return linkOf(id) ? shape("a", { href: linkOf(id), "aria-label": label, "data-side": direction }, parts) : shape("g", {}, parts);
    });
    return [shape("text", { class: "small", x, y: 10 }, heading), neighbours];
  };
  node.replaceChildren(shape(
    "svg", { class: "neighbourhood", viewBox: `0 0 ${width} ${top + rows * step}`, style: `max-width:${width}px`, role: "group", "aria-label": "Neighbourhood" },
    side(-1, concept.in, "predicted by"), side(1, concept.out, "predicts"), shape("g", { class: "centre" }, named(width / 2, middle, labelOf(concept.id))),
  ));
}
