"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const WATER = "#1769aa";
const ACCENT = "#d9730d";

// Plotly reads tags and entities in labels, and a user's names are plain text.
const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const perMwh = (currency) => `${plain(currency)}/MWh`;
const axis = (text, more) => ({ title: { text }, gridcolor: "#edf1f4", automargin: true, ...more });

function draw(element, traces, layout) {
  const common = { margin: { l: 50, r: 10, t: 36, b: 40 }, font: { family: "system-ui, sans-serif" } };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
  return Plotly.react(element, traces, { ...common, ...layout }, config);
}

// All cells of a grid must exist before the first chart measures its own.
function drawMany(id, items, drawOne) {
  const cells = items.map(() => Object.assign(document.createElement("div"), { className: "chart" }));
  byId(id)?.append(...cells);
  items.forEach((item, i) => drawOne(cells[i], item));
}

// A value that holds through each period, drawn against the periods' numbers.
function heldThrough(values, name, style) {
  const y = [...values, values.at(-1)];
  return {
    x: y.map((_, t) => t), y, name, mode: "lines", hovertemplate: "%{text}: %{y:.1f}", ...style,
    line: { shape: "hv", ...style?.line },
  };
}

function clockAxis(names) {
  const tickvals = names.flatMap((name, t) => (/^(00|03|06|09|12|15|18|21):00/.test(name) ? [t] : []));
  return { names, axis: axis("", { tickvals, ticktext: tickvals.map((t) => names[t].slice(0, 5)), zeroline: false }) };
}
