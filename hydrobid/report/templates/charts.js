
const BEFORE = "#3c8a46";
const WORTH = "#8a3ca0";
const priceUnit = perMwh(data.currency);
const bidDayShade = {
  type: "rect", x0: data.bidDay[0], x1: data.bidDay[1], yref: "paper", y0: 0, y1: 1,
  fillcolor: "rgba(217,115,13,0.10)", line: { width: 0 }, layer: "below",
};

function drawBand(element, band, title, unit, { paths = [], highlight, shapes = [] } = {}) {
  // Flows and prices hold through a period, while a store's level is known at its edges.
  const holds = band.mean.length < data.times.length;
  const trace = (values, name, style) => ({
    x: data.times, y: holds ? [...values, values.at(-1)] : values, name, mode: "lines", ...style,
    line: { width: 0, color: WATER, shape: holds ? "hv" : "linear", ...style?.line },
  });
  const filled = (opacity) => ({ fill: "tonexty", fillcolor: `rgba(23,105,170,${opacity})` });
  const thin = paths.map((path) =>
    trace(path, "", { line: { width: 0.5, color: "rgba(60,80,100,0.25)" }, hoverinfo: "skip" }));
  draw(element, [
    trace(band.least, "least"), trace(band.most, "most", filled(0.13)),
    trace(band.low, "10 %"), trace(band.high, "90 %", filled(0.25)),
    ...thin, trace(band.mean, "expected", { line: { width: 2 } }),
    ...(highlight ? [trace(highlight, "produced", { line: { width: 2, color: ACCENT } })] : []),
  ], {
    title: { text: title, font: { size: 14 } }, showlegend: false, hovermode: "x unified",
    xaxis: axis(""), yaxis: axis(unit, { hoverformat: ".4~r" }), shapes: [bidDayShade, ...shapes],
  });
}

function drawStore(element, store) {
  const [least, most] = [Math.min(...store.least), Math.max(...store.most)];
  const reach = (most - least) / 2;
  const limits = store.limits.filter((limit) => limit >= least - reach && limit <= most + reach);
  drawBand(element, store, plain(store.name), store.unit, { shapes: limits.map((y) => (
    { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: { dash: "dash", width: 1 } })) });
}

function drawWorth(element, store) {
  draw(element, [{ x: data.times, y: [...store.worth, store.worth.at(-1)], line: { color: WATER, shape: "hv" } }], {
    title: { text: plain(store.name), font: { size: 14 } }, shapes: [bidDayShade], xaxis: axis(""),
    yaxis: axis(`${plain(data.currency)}/${store.unit}`, { rangemode: "tozero", hoverformat: ",.0f" }),
  });
}

function listSteps(steps) {
  const range = (from, to) => (from === to ? `${from}` : `${from} to ${to}`);
  const body = byId("steps").tBodies[0];
  body.replaceChildren();
  for (const [low, high, least, most, running] of steps) {
    const row = body.insertRow();
    for (const text of [range(low, high), range(least, most), running]) row.insertCell().textContent = text;
  }
}

function drawProfits(element) {
  const marks = [["CVaR", element.dataset.cvar, ACCENT, "right"], ["Expected", element.dataset.expected, WATER, "left"]];
  draw(element, [{ type: "bar", x: data.profits.middles, y: data.profits.shares, marker: { color: "#9cc3e2" },
    hovertemplate: "%{y:.1%} near %{x:,.0f}<extra></extra>" }], {
    xaxis: axis(`Profit (${plain(data.currency)})`), yaxis: axis("Probability", { tickformat: ".0%" }), bargap: 0.05,
    shapes: marks.map(([, x, color]) => ({ type: "line", x0: +x, x1: +x, yref: "paper", y0: 0, y1: 1, line: { color } })),
    annotations: marks.map(([text, x, color, xanchor]) => (
      { text, x: +x, xanchor, yref: "paper", y: 1, yanchor: "bottom", showarrow: false, font: { color } })),
  });
}

// One legend entry stands for all reservoirs, and one for all batteries.
function storeLines(stores, t, [low, high]) {
  const heights = Array.from({ length: 21 }, (_, i) => low + (i * (high - low)) / 20);
  return stores.map((store) => {
    const name = store.isWater ? "Water value" : "Value of the charge";
    return {
      x: heights.map(() => store.perMwh[t]), y: heights, name, mode: "lines", legendgroup: name,
      showlegend: store === stores.find((other) => other.isWater === store.isWater),
      line: { color: WORTH, width: 1.5, dash: store.isWater ? "dot" : "dashdot" },
      hovertext: `${plain(store.name)}: ${store.perMwh[t]} ${priceUnit}`, hoverinfo: "text",
    };
  });
}

function drawCurve() {
  const group = data.groups[byId("group").selectedIndex];
  const t = byId("period").selectedIndex;
  byId("period-slider").value = t;
  listSteps(group.steps[t]);
  const earlier = data.before?.curves[byId("group").selectedIndex] ?? [];
  const volumes = [...group.volumes, ...earlier.map((curve) => curve[1])].flat();
  const [least, most] = [Math.min(0, ...volumes), Math.max(1, ...volumes)];
  const margin = 0.05 * (most - least);
  const hovertemplate = `%{y:.1f} MW at %{x} ${priceUnit}`;
  const shape = data.hasSteps ? "hv" : "linear";
  const points = ([x, y]) => (data.hasSteps ? { x: [...x, data.cap], y: [...y, y.at(-1)] } : { x, y });
  const before = earlier[t];
  const heights = [least - margin, most + margin];
  const range = { moving: group.movingRange, offered: data.priceRange }[byId("price-range").value];
  draw(byId("curve"), [
    { ...points(group.full[t]), name: "Full curve", mode: "lines",
      line: { color: "#b9c4cd", width: 6, shape }, hovertemplate },
    { ...points(group.submitted[t]), name: "Submitted", mode: "lines+markers",
      line: { color: WATER, width: 2, shape }, marker: { size: 4 }, hovertemplate },
    { x: data.dotPrices[t], y: group.dots[t], name: "Scenarios", mode: "markers",
      marker: { color: ACCENT, size: 7, symbol: "circle-open" }, hovertemplate },
    ...storeLines(group.storeValues, t, heights),
    ...(before ? [
      { ...points(before), name: data.before.day, mode: "lines",
        line: { color: BEFORE, width: 1.5, dash: "dash", shape }, hovertemplate },
      { x: [data.before.price[t]], y: [before[2]], name: "It cleared", mode: "markers",
        marker: { color: BEFORE, size: 11, symbol: "diamond" }, hovertemplate },
    ] : []),
  ], {
    xaxis: axis(`Price (${priceUnit})`, range ? { range: [...range] } : {}),
    yaxis: axis(`Volume at ${data.periods[t]} (MW)`, { range: [...heights] }),
    legend: { orientation: "h", y: 1.02, yanchor: "bottom", traceorder: "normal" },
  });
}

function drawMatrix() {
  const group = data.groups[byId("group").selectedIndex];
  const buys = group.volumes.some((row) => row[0] < 0);
  const colours = buys
    ? { zmid: 0, colorscale: [[0, ACCENT], [0.5, "#f7f9fb"], [1, "#0b4679"]] }
    : { colorscale: [[0, "#f7f9fb"], [0.5, "#6fb0de"], [1, "#0b4679"]] };
  return draw(byId("matrix"), [{
    type: "heatmap", x: group.prices.map(String), y: data.periods, z: group.volumes, ...colours,
    colorbar: { title: { text: "MW" }, thickness: 12 },
    hovertemplate: `%{y}: %{z} MW at %{x} ${priceUnit}<extra></extra>`,
  }], {
    xaxis: axis(`Price column (${priceUnit})`, { type: "category", nticks: 9 }),
    yaxis: axis("", { type: "category", autorange: "reversed", nticks: 13 }),
  });
}

function drawBeside(element, band, real, title, unit) {
  const clock = clockAxis([...data.periods, "24:00"]);
  const trace = (values, name, style) => heldThrough(values, name, { text: clock.names, ...style });
  draw(element, [
    trace(band.low, "10 %", { line: { width: 0 }, showlegend: false }),
    trace(band.high, "90 %", { line: { width: 0 }, showlegend: false, fill: "tonexty", fillcolor: "rgba(23,105,170,0.2)" }),
    trace(band.mean, `${data.bidDay[0].slice(0, 10)}, expected`, { line: { color: WATER } }),
    trace(real, `${data.before.day}, cleared`, { line: { color: BEFORE } }),
  ], { title: { text: title, font: { size: 14 } }, xaxis: clock.axis, yaxis: axis(unit), legend: { orientation: "h" } });
}

function drawBlocks(element, group) {
  draw(element, [{
    type: "heatmap", x: data.periods, y: group.blocks, z: group.volumes, showscale: false,
    zmid: 0, colorscale: [[0, ACCENT], [0.5, "#f7f9fb"], [1, "#0b4679"]],
    hovertemplate: "%{y}: %{z} MW at %{x}<extra></extra>",
  }], {
    title: { text: plain(group.name), font: { size: 14 } },
    xaxis: axis("", { type: "category", nticks: 5 }), yaxis: axis("", { type: "category", autorange: "reversed" }),
  });
}

function showPeriod(t) {
  byId("period").selectedIndex = t;
  drawCurve();
}

byId("group").onchange = () => { drawCurve(); drawMatrix(); };
byId("period").onchange = byId("price-range").onchange = drawCurve;
byId("period-slider").oninput = (event) => showPeriod(Number(event.target.value));
showPeriod(Math.floor(data.periods.length / 3));
drawMatrix().then((chart) =>
  chart.on("plotly_click", (click) => showPeriod(data.periods.indexOf(click.points[0].y))));
if (data.before) {
  drawBeside(byId("before-prices"), data.before.expectedPrice, data.before.price, "Price", priceUnit);
  drawBeside(byId("before-sales"), data.before.expectedSold, data.before.sold, "Volume sold", "MW");
}
drawBand(byId("prices"), data.price, "Price", priceUnit, { paths: data.paths });
drawBand(byId("sales"), data.sold, "Volume sold", "MW");
drawMany("block-groups", data.blocks, drawBlocks);
drawMany("stores", data.stores, drawStore);
drawMany("worth", data.stores.filter((store) => store.worth.length), drawWorth);
drawMany("farms", data.farms, (element, farm) =>
  drawBand(element, farm.available, plain(farm.name), "MW", { highlight: farm.produced }));
drawProfits(byId("profits"));
