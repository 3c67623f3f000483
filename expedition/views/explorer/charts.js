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

// Plotly takes a second to start, so the page holds it packed until the first chart is drawn.
let plotlyStarted = null;
async function startPlotly() {
  const bytes = Uint8Array.from(atob(document.getElementById("plotly").textContent), (each) => each.charCodeAt(0));
  const code = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(element("script", {}, code));
}

async function drawChart(node, traces, xTitle, layout = {}) {
  if (!window.Plotly) await (plotlyStarted ??= startPlotly());
  if (!node.isConnected) return;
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
  const line = (name, values, width, color) => ({ name, x: evolution.step, y: values.map((v) => v || null), mode: "lines", line: { width, color } });
  const resets = {
    name: "resets", x: steps, y: rates, mode: "markers", hoverinfo: "text",
    marker: { size: steps.length > 150 ? 3 : 7, color: "#d62728", opacity: steps.length > 150 ? 0.3 : 1 },
    hovertext: items.map((item, i) => `${forPlotly(labelOf(item))} ${raised[i] ? "rose" : "fell"} at ${steps[i]}: rate ${rates[i]}`),
  };
  const shown = [...evolution.max, ...evolution.median, ...rates].filter(Boolean).map(Math.log10);
  const range = [Math.min(...shown, Math.max(...shown) - 1) - 0.1, Math.max(...shown) + 0.1];
  drawChart(node, [resets, line("maximum", evolution.max, 1, "#1f77b4"), line("median", evolution.median, 2.5, "#ff7f0e")], "observations", {
    yaxis: { type: "log", range, dtick: range[1] - range[0] > 2.5 ? 1 : "D2", tickformat: "~r", title: { text: "rate" } },
  });
}

function drawProbabilities(node, evolution, labelOf) {
  const traces = evolution.items.map((item, i) => ({
    name: forPlotly(labelOf(item)), x: evolution.step, y: evolution.thousandths[i].map((v) => v / 1000), mode: "lines", line: { width: 1.5 },
  }));
  drawChart(node, traces, "observations", { showlegend: true, yaxis: { rangemode: "tozero", title: { text: "probability" } } });
}

// A long label goes on in further lines, which break between words where they can.
function wrapped(label, fit) {
  const lines = [""];
  for (const word of label.split(/(?<= )|(?=␣)/)) {
    if (lines.at(-1) && [...(lines.at(-1) + word).trimEnd()].length > fit) lines.push("");
    for (const character of word) {
      if ([...lines.at(-1)].length >= fit && character !== " ") lines.push("");
      lines[lines.length - 1] += character;
    }
  }
  return lines;
}

// What predicts the concept stands on its left, and what it predicts on its right.
function drawNeighbourhood(node, concept, labelOf, linkOf) {
  const [most, lineHeight, gap, top] = [10, 16, 14, 24];
  const width = Math.min(Math.max(node.clientWidth, 440), 760); // On a phone it shrinks, so that words stay whole.
  const box = Math.min(width * 0.26, 190);
  const linesOf = (label) => wrapped(label, Math.floor((box - 8) / 7.9));
  const heightOf = (label) => lineHeight * linesOf(label).length + gap;
  const labelsOf = (side) => concept[side][0].slice(0, most).map((id) => labelOf(id, side));
  const totalOf = (labels) => labels.reduce((sum, label) => sum + heightOf(label), 0);
  const height = Math.max(totalOf(labelsOf("in")), totalOf(labelsOf("out")), heightOf(labelOf(concept.id)));
  const middle = top + height / 2;
  const named = (x, y, label) => [
    shape("title", {}, label),
    shape("rect", { x: x - box / 2, y: y - heightOf(label) / 2 + 3, width: box, height: heightOf(label) - 6, rx: 5 }),
    linesOf(label).map((line, i, lines) => shape("text", { x, y: y + (i - (lines.length - 1) / 2) * lineHeight }, line)),
  ];
  const side = (direction, name, heading) => {
    const [ids, probabilities] = concept[name];
    const x = width / 2 + direction * (width / 2 - box / 2 - 1);
    const [inner, outer] = [width / 2 + (direction * box) / 2, x - (direction * box) / 2];
    const labels = labelsOf(name);
    const neighbours = labels.map((label, i) => {
      const y = middle - totalOf(labels) / 2 + totalOf(labels.slice(0, i)) + heightOf(label) / 2;
      const bend = inner + (outer - inner) * 0.35;
      const parts = [
        shape("path", { d: `M${inner},${middle} C${bend},${middle} ${bend},${y} ${outer},${y}`, "stroke-width": 0.7 + 14 * probabilities[i] }),
        shape("text", { class: "small", x: outer - direction * 18, y: y - 7 }, percent(probabilities[i])),
        named(x, y, label),
      ];
      const spoken = `${heading} ${label}, probability ${probabilities[i]}`;
      return linkOf(ids[i]) ? shape("a", { href: linkOf(ids[i]), "aria-label": spoken, "data-side": direction }, parts) : shape("g", {}, parts);
    });
    return [shape("text", { class: "small", x, y: 10 }, heading), neighbours];
  };
  node.replaceChildren(shape(
    "svg", { class: "neighbourhood", viewBox: `0 0 ${width} ${top + height}`, style: `max-width:${width}px`, role: "group", "aria-label": "Neighbourhood" },
    side(-1, "in", "predicted by"), side(1, "out", "predicts"), shape("g", { class: "centre" }, named(width / 2, middle, labelOf(concept.id))),
  ));
}
